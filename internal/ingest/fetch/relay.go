package fetch

import (
	"bytes"
	"context"
	"net/http"
	"time"
)

const (
	maxRelays = 32 // at once
	// relayTime lets a film be read in long pieces.
	relayTime = 2 * time.Minute
)

// relayedHeaders are the headers of an app's request that are passed on. No such header tells of the household.
var relayedHeaders = []string{"Accept", "Content-Type", "Range", "If-Range", "X-Requested-With", "X-Api-Key"}

// Relay makes an app's request to an address on the internet, and hands the answer to take. It follows no redirect.
func (c *Client) Relay(asked *http.Request, body []byte, address string, take func(*http.Response) error) error {
	u, err := c.checkURL(address)
	if err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(asked.Context(), relayTime)
	defer cancel()

	// Apps have turns of their own, so that none can hold up the repairs of reception.
	select {
	case c.relayTokens <- struct{}{}:
		defer func() { <-c.relayTokens }()
	case <-ctx.Done():
		return ctx.Err()
	}

	request, err := http.NewRequestWithContext(ctx, asked.Method, u.String(), bytes.NewReader(body))
	if err != nil {
		return err
	}

	request.Header.Set("User-Agent", c.userAgent)
	for _, name := range relayedHeaders {
		if value := asked.Header.Get(name); value != "" {
			request.Header.Set(name, value)
		}
	}

	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return err
	}

	defer response.Body.Close()
	return take(response)
}
