// Package transmit sends a signal out, as a capture or as multicast.
package transmit

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/multicast"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Capture copies a signal until it ends or ctx does.
func Capture(ctx context.Context, out io.Writer, signal io.Reader) error {
	for ctx.Err() == nil {
		_, err := io.CopyN(out, signal, 1<<16)
		if errors.Is(err, io.EOF) {
			break
		}

		if err != nil {
			return err
		}
	}

	return nil
}

// Multicast repeats an input's multicast datagrams on the named interface.
func Multicast(interrupted context.Context, in *input.Input, name string) error {
	sender, err := multicast.Dial(name)
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancelCause(interrupted)
	defer stop(nil)
	err = in.Run(ctx, &repeater{sender: sender, fail: stop}, nil)
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}

	if interrupted.Err() != nil {
		err = nil
	}

	return errors.Join(err, sender.Close())
}

// repeater is an input.Receiver that sends on what it gets.
type repeater struct {
	sender *multicast.Sender
	fail   func(error)
	sent   bool
}

func (r *repeater) Push(d *udp.Datagram) {
	r.sent = r.sent || d.Dst.Addr().IsMulticast()
	if err := r.sender.Send(d); err != nil {
		r.fail(err)
	}
}

func (r *repeater) Diagnose() error {
	if !r.sent {
		return errors.New("the capture holds no multicast")
	}

	return nil
}

func (*repeater) Tick(time.Time)           {}
func (*repeater) Interrupt()               {}
func (*repeater) Groups() []netip.AddrPort { return nil }
