package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/app/transmit"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

const defaultFileDuration = 30 * time.Second

type stationFlags struct {
	Loss float64 `placeholder:"PERCENT" help:"Leave out this share of the station's packets, as a weak signal would."`
}

func (f stationFlags) options(start time.Time) (station.Options, error) {
	if !(f.Loss >= 0 && f.Loss < 100) {
		return station.Options{}, errors.New("--loss must be at least 0 and below 100")
	}

	return station.Options{Start: start, Loss: f.Loss / 100}, nil
}

type transmitCommand struct {
	Out      string        `required:"" type:"ownpath" placeholder:"FILE|URL" help:"A pcap file to write, - for stdout, or udp://INTERFACE for multicast."`
	Duration time.Duration `help:"How much to send. A file gets 30s unless this is given; the others have no end."`
	Capture  string        `placeholder:"FILE" help:"Replay this capture as multicast, in place of the station."`
	stationFlags
}

func (c *transmitCommand) Run(ctx context.Context, env *environment) error {
	options, err := c.options(time.Now())
	if err != nil {
		return err
	}

	options.Duration = c.Duration
	scheme, device, isURL := strings.Cut(c.Out, "://")
	switch {
	case c.Duration < 0:
		return errors.New("--duration must not be negative")
	case isURL && scheme == "udp":
		return c.multicast(ctx, env, options, device)
	case isURL:
		return fmt.Errorf("cannot send to %s://: use a file, - or udp://INTERFACE", scheme)
	case c.Capture != "":
		return errors.New("--capture needs --out udp://INTERFACE")
	case c.Out == "-":
		return transmit.Capture(ctx, env.stdout, station.New(options))
	case c.Duration == 0:
		options.Duration = defaultFileDuration
	}

	file, err := os.Create(c.Out)
	if err != nil {
		return err
	}

	return errors.Join(transmit.Capture(ctx, file, station.New(options)), file.Close())
}

func (c *transmitCommand) multicast(
	ctx context.Context,
	env *environment,
	options station.Options,
	device string,
) (err error) {
	paced := env.inputOptions()
	paced.RealTime = true
	in := input.FromReader("station", station.New(options), paced)
	if c.Capture != "" {
		in, err = openCapture(c.Capture, paced)
		if err != nil {
			return err
		}
	}

	return transmit.Multicast(ctx, in, device)
}
