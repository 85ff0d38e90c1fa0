package input

import (
	"context"
	"net/http"
	"strings"
	"time"
)

// Connection is a request for an HTTP input that is made before the input runs, to see what the server is. The input
// then takes it over, because some servers give their stream only once.
type Connection struct {
	cancel   func()
	answered chan struct{}
	response *http.Response
	err      error
}

// Connect starts the request. The caller must close it, or give it to an input in Options.
func Connect(address string) *Connection {
	ctx, cancel := context.WithCancel(context.Background())
	c := &Connection{cancel: cancel, answered: make(chan struct{})}
	go func() {
		defer close(c.answered)
		c.response, c.err = get(ctx, address) //nolint:bodyclose // ending its context closes it
	}()

	return c
}

// IsPage reports whether the server answers before some channel does, and with anything but a stream.
func (c *Connection) IsPage(timeout <-chan time.Time) bool {
	select {
	case <-c.answered:
		if c.err != nil {
			return false
		}

		isHTML := strings.HasPrefix(c.response.Header.Get("Content-Type"), "text/html")

		return isHTML || c.response.StatusCode != http.StatusOK

	case <-timeout:
		return false
	}
}

// Close ends the request, and waits for that.
func (c *Connection) Close() {
	c.cancel()
	<-c.answered
}

// take returns the answer, which lasts for as long as ctx does.
func (c *Connection) take(ctx context.Context) (*http.Response, error) {
	context.AfterFunc(ctx, c.cancel)
	<-c.answered

	return c.response, c.err
}

func get(ctx context.Context, address string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, err
	}

	return http.DefaultClient.Do(request)
}
