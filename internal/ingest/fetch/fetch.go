// Package fetch is the one client that follows URLs from the air.
package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/coder/websocket"

	"github.com/atsc3gw/atsc3gw/internal/wire/capability"
)

const (
	// MaxSize bounds every response.
	MaxSize      = 64 << 20
	requestTime  = 30 * time.Second
	maxRedirects = 5
	maxRequests  = 8 // at once
)

// ErrOff reports that the user has not allowed broadband.
var ErrOff = errors.New("broadband is turned off")

// Client is safe for concurrent use.
type Client struct {
	allowed       func() bool
	userAgent     string
	reachable     func(netip.Addr) bool
	transport     *http.Transport
	requestTokens chan struct{}
	relayTokens   chan struct{}

	requests, bytes atomic.Int64
}

// New returns a client that works only while allowed says so.
func New(version string, allowed func() bool) *Client {
	c := &Client{
		allowed:       allowed,
		userAgent:     userAgent(version),
		reachable:     isPublicNow,
		requestTokens: make(chan struct{}, maxRequests),
		relayTokens:   make(chan struct{}, maxRelays),
	}

	// The address is judged as it is dialled, so no answer from DNS gets round it. Nor does a proxy.
	dialer := &net.Dialer{
		Timeout: requestTime / 3,
		Control: func(_, address string, _ syscall.RawConn) error {
			if peer, err := netip.ParseAddrPort(address); err != nil || !c.reachable(peer.Addr()) {
				return fmt.Errorf("%w: it is not an address on the internet", errForbidden)
			}

			return nil
		},
	}

	c.transport = &http.Transport{
		DialContext:            dialer.DialContext,
		MaxResponseHeaderBytes: 64 << 10,
		MaxIdleConns:           maxRequests,
		IdleConnTimeout:        time.Minute,
	}

	return c
}

// userAgent returns the User-Agent that A/331 §7.1.2.4 prescribes.
func userAgent(version string) string {
	var capabilities []byte
	for i, code := range capability.Gateway.Codes {
		capabilities = fmt.Appendf(capabilities, " %x%s", code, strings.Repeat(" &", min(i, 1)))
	}

	version = cmp.Or(regexp.MustCompile(`[^\w.+-]`).ReplaceAllString(version, ""), "dev")
	return fmt.Sprintf("ATSC3/2019 (%s; atsc3gw; gateway; %s; org.atsc3gw) atsc3gw/%[2]s", capabilities[1:], version)
}

// Totals returns how many requests have been made, and how many bytes they brought.
func (c *Client) Totals() (requests, bytes int64) { return c.requests.Load(), c.bytes.Load() }

func (c *Client) client() *http.Client {
	return &http.Client{
		Transport: c.transport,
		Timeout:   requestTime,
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if next.URL.Scheme != "https" || len(via) > maxRedirects {
				return fmt.Errorf("%w: a redirect leaves HTTPS, or there are more than %d", errForbidden, maxRedirects)
			}

			return nil
		},
	}
}

// checkURL returns the URL to ask for, if broadband is allowed and the address is, and counts the
// request.
func (c *Client) checkURL(address string) (*url.URL, error) {
	if !c.allowed() {
		return nil, ErrOff
	}

	c.requests.Add(1)
	return httpsURL(address)
}

// Response is a whole answer of status 200 or 206.
type Response struct {
	Header http.Header
	Body   []byte
}

// do makes one request and reads its whole answer. header holds names and values in turn.
func (c *Client) do(ctx context.Context, method, address, body string, header ...string) (Response, error) {
	u, err := c.checkURL(address)
	if err != nil {
		return Response{}, err
	}

	select {
	case c.requestTokens <- struct{}{}:
		defer func() { <-c.requestTokens }()
	case <-ctx.Done():
		return Response{}, ctx.Err()
	}

	request, err := http.NewRequestWithContext(ctx, method, u.String(), strings.NewReader(body))
	if err != nil {
		return Response{}, err
	}

	for pair := range slices.Chunk(append(header, "User-Agent", c.userAgent), 2) {
		request.Header.Set(pair[0], pair[1])
	}

	response, err := c.client().Do(request)
	if err != nil {
		return Response{}, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusPartialContent {
		return Response{}, fmt.Errorf("%.100q answered %d", u, response.StatusCode)
	}

	data, err := io.ReadAll(io.LimitReader(response.Body, MaxSize+1))
	c.bytes.Add(int64(len(data)))
	if len(data) > MaxSize {
		return Response{}, fmt.Errorf("%.100q is over the limit of %d bytes", u, MaxSize)
	}

	return Response{Header: response.Header, Body: data}, err
}

// Get fetches a URL.
func (c *Client) Get(ctx context.Context, address string) (Response, error) {
	return c.do(ctx, http.MethodGet, address, "")
}

// Post sends a form.
func (c *Client) Post(ctx context.Context, address string, form url.Values) (Response, error) {
	return c.do(ctx, http.MethodPost, address, form.Encode(), "Content-Type", "application/x-www-form-urlencoded")
}

// Range fetches the bytes from one offset up to another, also from a server that sends all.
func (c *Client) Range(ctx context.Context, address string, from, to int) ([]byte, error) {
	r, err := c.do(ctx, http.MethodGet, address, "", "Range", fmt.Sprintf("bytes=%d-%d", from, to-1))
	stated := r.Header.Get("Content-Range")
	switch {
	case err != nil:
		return nil, err
	case stated == "" && len(r.Body) >= to:
		return r.Body[from:to], nil
	case strings.HasPrefix(stated, fmt.Sprintf("bytes %d-%d/", from, to-1)) && len(r.Body) == to-from:
		return r.Body, nil
	}

	return nil, fmt.Errorf("%.100q sent other bytes than were asked for", address)
}

// Listen hands each message of a WebSocket to take, until it or ctx ends.
func (c *Client) Listen(ctx context.Context, address, subprotocol string, take func([]byte)) error {
	u, err := c.checkURL(address)
	if err != nil {
		return err
	}

	conn, _, err := websocket.Dial(ctx, u.String(), &websocket.DialOptions{ //nolint:bodyclose // the library closes it
		HTTPClient:   c.client(),
		HTTPHeader:   http.Header{"User-Agent": {c.userAgent}},
		Subprotocols: []string{subprotocol},
	})
	if err != nil {
		return err
	}
	defer conn.CloseNow() //nolint:errcheck // nothing is left to say
	conn.SetReadLimit(1 << 18)
	for {
		_, message, err := conn.Read(ctx)
		if err != nil {
			return err
		}

		c.bytes.Add(int64(len(message)))
		take(message)
	}
}
