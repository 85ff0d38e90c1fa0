package input

import (
	"context"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/clock"
	"github.com/atsc3gw/atsc3gw/internal/fault"
	"github.com/atsc3gw/atsc3gw/internal/multicast"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	// gatherTime lets datagrams queue up, so that one system call reads many.
	gatherTime    = 4 * time.Millisecond
	checkInterval = 2 * time.Second
)

func (in *Input) openInterface(name string) (func(context.Context, Receiver) error, error) {
	if _, err := net.InterfaceByName(name); err != nil {
		var names []string
		all, _ := net.Interfaces()
		for _, other := range all {
			names = append(names, other.Name)
		}
		return nil, fmt.Errorf("no network interface is named %q; there are: %s", name, strings.Join(names, ", "))
	}
	return func(ctx context.Context, r Receiver) error {
		for {
			err := in.readInterface(ctx, name, r)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			in.setState(StateReconnecting, nil)
			in.warn(err)
			if err := clock.Sleep(ctx, in.options.Clock, checkInterval); err != nil {
				return err
			}
		}
	}, nil
}

// readInterface reads until the interface goes, as a USB tuner's does when it is replugged.
func (in *Input) readInterface(ctx context.Context, name string, r Receiver) error {
	listener, err := multicast.Listen(name)
	if err != nil {
		return err
	}
	defer listener.Close()
	in.setState("", nil)
	in.warn(nil)

	wall := in.options.Clock
	push := func(d *udp.Datagram) { in.push(r, d) }
	started, nextCheck := wall.Now(), time.Time{}
	for ctx.Err() == nil {
		now := wall.Now()
		check := !now.Before(nextCheck)
		if check {
			nextCheck = now.Add(checkInterval)
			if err := listener.Check(); err != nil {
				return err
			}
			if now.Sub(started) > stallTime {
				in.warn(r.Diagnose())
			}
		}
		if err := listener.Join(r.Groups(), check); err != nil {
			in.options.Faults.Add("", fault.CannotJoin, err)
		}
		if err := listener.Read(wall, idleTick, gatherTime, push); err != nil {
			return err
		}
		r.Tick(wall.Now())
	}
	return ctx.Err()
}
