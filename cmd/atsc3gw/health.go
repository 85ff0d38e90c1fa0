package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"
)

// healthCommand asks a running gateway whether it is well. It is for containers, which may have no shell
// and no curl.
type healthCommand struct {
	Listen string `default:":8330" placeholder:"[HOST]:PORT" help:"The address that the gateway serves on."`
}

func (c *healthCommand) Run(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	host, port, err := net.SplitHostPort(listenAddress(c.Listen))
	if err != nil {
		return fmt.Errorf("--listen: %q is not an address like :8330", c.Listen)
	}

	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}

	request, err := http.NewRequestWithContext(ctx, http.MethodGet,
		"http://"+net.JoinHostPort(host, port)+"/healthz", http.NoBody)
	if err != nil {
		return err
	}

	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the gateway answered %s", response.Status)
	}

	return nil
}
