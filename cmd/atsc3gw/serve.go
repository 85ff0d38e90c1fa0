package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/app/gateway"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

type serveCommand struct {
	Input []string `sep:"none" env:"-" placeholder:"SPEC" help:"The path or http(s) URL of a capture or a transport stream, - for stdin, udp://INTERFACE, a tuner's address, or hdhomerun://, which is the default. Repeat it for several ($$ATSC3GW_INPUT, separated by commas)."`
	gatewayFlags
	tunerFlags
}

func (c *serveCommand) Run(ctx context.Context, env *environment) error {
	if len(c.Input) == 0 {
		c.Input = listFromEnvironment("ATSC3GW_INPUT")
	}

	if len(c.Input) == 0 {
		c.Input = []string{anyTuner}
	}

	config, err := c.config(env)
	if err != nil {
		return err
	}

	if err := c.apply(&config); err != nil {
		return err
	}

	for _, spec := range c.Input {
		config.Inputs = append(config.Inputs, expandHome(spec))
	}

	config.DataDir = cmp.Or(config.DataDir, defaultDataDir())
	return c.serve(ctx, env, config)
}

type demoCommand struct {
	gatewayFlags
	stationFlags
}

func (c *demoCommand) Run(ctx context.Context, env *environment) error {
	options, err := c.options(time.Now().Add(-station.Lead))
	if err != nil {
		return err
	}

	config, err := c.config(env)
	if err != nil {
		return err
	}

	config.Demo = station.New(options)
	return c.serve(ctx, env, config)
}

func (f *gatewayFlags) serve(ctx context.Context, env *environment, config gateway.Config) error {
	dir, release, err := claimFolder(config.DataDir)
	if err != nil {
		return err
	}

	defer release()
	if dir != "" {
		config.PauseDir = filepath.Join(dir, "pause")
		config.RecordingsDir = cmp.Or(config.RecordingsDir, filepath.Join(dir, "recordings"))
	}

	listener, err := listen(ctx, f.Listen)
	if err != nil {
		return err
	}

	g, err := gateway.New(config)
	if err != nil {
		return errors.Join(err, listener.Close())
	}

	fmt.Fprintf(env.stdout, "atsc3gw is running. Open %s\n", browserURL(listener.Addr()))
	return g.Run(ctx, listener)
}

// claimFolder locks the data folder. Without one it makes a folder for this run alone, or returns "" if it cannot.
func claimFolder(dataDir string) (dir string, release func(), err error) {
	if dataDir != "" {
		release, err = store.Lock(dataDir)
		return dataDir, release, err
	}

	dir, _ = os.MkdirTemp("", "atsc3gw-") // live TV needs none
	return dir, func() { _ = os.RemoveAll(dir) }, nil
}

// listenAddress returns the address for --listen, which may also be a bare port.
func listenAddress(text string) string {
	text = cmp.Or(strings.TrimSpace(text), "8330")
	if _, err := strconv.ParseUint(text, 10, 16); err == nil {
		return ":" + text
	}

	return text
}

func listen(ctx context.Context, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", listenAddress(address))
	reason := "is not an address of this machine with a port"
	switch {
	case err == nil:
		return listener, nil
	case errors.Is(err, syscall.EADDRINUSE):
		reason = "is already in use"
	case errors.Is(err, os.ErrPermission):
		reason = "has a port that only root may use"
	}

	return nil, fmt.Errorf(
		"%q %s; choose another address with --listen, like :8331 or 192.168.1.5:8330",
		address,
		reason,
	)
}

func browserURL(address net.Addr) string {
	host, port, _ := net.SplitHostPort(address.String())
	if net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}

	return "http://" + net.JoinHostPort(host, port) + "/"
}
