package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/clock"
	"github.com/atsc3gw/atsc3gw/internal/gateway"
	"github.com/atsc3gw/atsc3gw/internal/station"
)

const (
	minTimeshift = 2 * time.Second
	maxTimeshift = 6 * time.Hour
)

type gatewayFlags struct {
	Listen    string        `default:":8330" placeholder:"[HOST]:PORT" help:"Address to serve on (default: ${default})."`
	DataDir   string        `type:"path" placeholder:"DIR" help:"Folder for what outlives a restart."`
	Timeshift time.Duration `default:"30s" help:"How much of each service is kept for pausing."`
	Pace      string        `default:"realtime" enum:"realtime,fast" help:"Read captures in realtime or fast."`
	Loop      bool          `help:"Repeat capture files without end."`
	NoMDNS    bool          `name:"no-mdns" help:"Make no announcements on the network."`
}

type serveCommand struct {
	Input []string `sep:"none" env:"-" placeholder:"SPEC" help:"A capture's path, - for stdin, udp://INTERFACE or an http(s) URL of an endless capture. Repeat it for several ($$ATSC3GW_INPUT, separated by commas)."`
	gatewayFlags
}

func (c *serveCommand) Run(ctx context.Context, env *environment) error {
	if len(c.Input) == 0 {
		c.Input = listFromEnvironment("ATSC3GW_INPUT")
	}
	if len(c.Input) == 0 {
		return errors.New("there is nothing to receive: give an --input, or run atsc3gw demo")
	}
	return c.serve(ctx, env, gateway.Config{Inputs: c.Input})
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
	return c.serve(ctx, env, gateway.Config{Demo: station.New(options)})
}

func (f *gatewayFlags) serve(ctx context.Context, env *environment, config gateway.Config) error {
	if f.Timeshift < minTimeshift || f.Timeshift > maxTimeshift {
		return fmt.Errorf("--timeshift must be between %v and %v", minTimeshift, maxTimeshift)
	}
	config.Clock, config.Log, config.Version, config.Stdin = clock.Wall{}, env.log, programVersion(), env.stdin
	config.RealTime, config.Loop, config.Timeshift, config.DataDir = f.Pace == "realtime", f.Loop, f.Timeshift, f.DataDir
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

func listen(ctx context.Context, address string) (net.Listener, error) {
	if _, err := strconv.ParseUint(address, 10, 16); err == nil {
		address = ":" + address
	} else if address == "" {
		address = ":8330"
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	return listener, nil
}

func browserURL(address net.Addr) string {
	host, port, _ := net.SplitHostPort(address.String())
	if net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	return "http://" + net.JoinHostPort(host, port) + "/"
}
