package input

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/multicast"
)

var errDropped = errors.New(
	"the kernel has dropped datagrams for lack of room; on the host, run: sysctl -w net.core.rmem_max=4194304",
)

const (
	// gatherTime lets datagrams queue up, so that one system call reads many.
	gatherTime    = 7 * time.Millisecond
	checkInterval = 2 * time.Second
)

// openInterface checks a network interface, and returns the function that reads it. The query may name
// the group of an STLTP tunnel.
func (in *Input) openInterface(query string) (func(context.Context, Receiver) error, error) {
	name := in.device
	tunnel, err := netip.ParseAddrPort(strings.TrimPrefix(query, "stltp="))
	if query != "" && err != nil {
		return nil, errors.New("all that may follow the interface is ?stltp=GROUP:PORT")
	}

	if _, err := net.InterfaceByName(name); err != nil {
		var names []string
		all, _ := net.Interfaces()
		for _, other := range all {
			names = append(names, other.Name)
		}

		return nil, fmt.Errorf("no network interface is named %q; there are: %s", name, strings.Join(names, ", "))
	}

	return func(ctx context.Context, r Receiver) error {
		if err := clock.Sleep(ctx, in.options.Clock, in.options.Settle); err != nil {
			return err
		}

		groups := r.Groups
		only := []netip.AddrPort{tunnel}
		if tunnel.IsValid() {
			groups = func() []netip.AddrPort { return only }
		}

		for {
			err := in.readInterface(ctx, groups, r)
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
func (in *Input) readInterface(ctx context.Context, groups func() []netip.AddrPort, r Receiver) error {
	listener, err := multicast.Listen(in.device)
	if err != nil {
		return err
	}
	defer listener.Close()
	in.setState("", nil)
	in.warn(nil)

	wall := in.options.Clock
	push := in.newDecoder(r).AddDatagram
	started := wall.Now()
	nextCheck := time.Time{}
	for ctx.Err() == nil {
		now := wall.Now()
		check := !now.Before(nextCheck)
		if check {
			nextCheck = now.Add(checkInterval)
			if err := listener.Check(); err != nil {
				return err
			}

			if in.dropped.Add(listener.TakeDrops()) > 0 {
				in.warn(errDropped)
			} else if now.Sub(started) > stallTime {
				in.warn(r.Diagnose())
			}
		}

		if err := listener.Join(groups(), check); err != nil {
			in.options.Faults.Add("", fault.CannotJoin, err)
		}

		if err := listener.Read(wall, idleTick, gatherTime, push); err != nil {
			return err
		}

		r.Tick(wall.Now())
	}

	return ctx.Err()
}
