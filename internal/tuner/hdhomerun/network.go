package hdhomerun

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	discoveryTime   = 600 * time.Millisecond
	documentTime    = 5 * time.Second
	maxDocumentSize = 1 << 20
	maxReplies      = 32
)

// Network is how the driver reaches units.
type Network struct {
	dial     func(ctx context.Context, network, address string) (net.Conn, error)
	discover func(ctx context.Context) (hosts []string)
	client   *http.Client
}

// LAN returns the machine's own network.
func LAN() *Network { return NewNetwork((&net.Dialer{Timeout: documentTime}).DialContext, broadcast) }

// NewNetwork returns a network with some way to connect, and some way to discover the hosts and ports of units.
func NewNetwork(
	dial func(ctx context.Context, network, address string) (net.Conn, error),
	discover func(ctx context.Context) []string,
) *Network {
	// The client uses no proxy, and keeps no connection that could hold a tuner.
	client := &http.Client{
		Transport:     &http.Transport{DialContext: dial, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}

	return &Network{dial: dial, discover: discover, client: client}
}

// plainCause words why a request has failed, where the network's own error would mean nothing to a householder.
func plainCause(err error) string {
	_, isNetworkError := errors.AsType[net.Error](err)
	_, isUnknownName := errors.AsType[*net.DNSError](err)
	switch {
	case isUnknownName:
		return "that name is not known"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "the connection was refused"
	case isNetworkError, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return "nothing came back"
	}

	return err.Error()
}

func (n *Network) send(ctx context.Context, method, address string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, http.NoBody)
	if err != nil {
		return nil, err
	}

	response, err := n.client.Do(request)
	return response, errors.Unwrap(err)
}

func (n *Network) getJSON(ctx context.Context, host, path string, value any) error {
	ctx, cancel := context.WithTimeout(ctx, documentTime)
	defer cancel()
	response, err := n.send(ctx, http.MethodGet, "http://"+host+path)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK ||
		json.NewDecoder(io.LimitReader(response.Body, maxDocumentSize)).Decode(value) != nil {
		return fmt.Errorf("%s is not what an HDHomeRun would send (status %d)", path, response.StatusCode)
	}

	return nil
}

// broadcast returns the hosts of the devices that answer on any link. A reply
// chooses only its port: the address is the one that it came from.
func broadcast(ctx context.Context) (hosts []string) {
	conn, err := net.ListenUDP("udp4", nil)
	if err != nil {
		return nil
	}
	defer conn.Close()
	for _, address := range broadcastAddresses() {
		// A link may be down.
		_, _ = conn.WriteToUDPAddrPort(hdhr.Discovery{ID: hdhr.Any}.Marshal(), netip.AddrPortFrom(address, hdhr.Port))
	}

	_ = conn.SetReadDeadline(time.Now().Add(discoveryTime))
	buffer := make([]byte, 1500)
	for len(hosts) < maxReplies && ctx.Err() == nil {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			break
		}

		reply, err := hdhr.Parse(buffer[:n])
		base, urlErr := url.Parse(strings.TrimRight(reply.BaseURL, "\x00"))
		if err == nil && urlErr == nil && reply.Reply {
			hosts = append(hosts, net.JoinHostPort(from.Addr().Unmap().String(), cmp.Or(base.Port(), "80")))
			slices.Sort(hosts)
			hosts = slices.Compact(hosts) // a unit answers once for each link
		}
	}

	return hosts
}

func broadcastAddresses() (all []netip.Addr) {
	addresses, _ := net.InterfaceAddrs()
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil {
			highest := [4]byte(network.IP.To4())
			mask := network.Mask[len(network.Mask)-4:]
			for i := range highest {
				highest[i] |= ^mask[i]
			}

			all = append(all, netip.AddrFrom4(highest))
		}
	}

	return all
}
