package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"

	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/receive/internal/link"
)

const (
	// maxStepBack is how far timestamps may be out of order. More is a new start.
	maxStepBack = 2 * time.Second
	// maxPause is the longest gap in a capture that is played out in full.
	maxPause = time.Minute
	// minSleep lets packets go in small bursts, which saves waking for each.
	minSleep = 5 * time.Millisecond
	idleTick = 100 * time.Millisecond
)

// capturePlayer feeds captures to a receiver, on a clock that never runs backward.
type capturePlayer struct {
	input    *Input
	receiver Receiver
	realTime bool
	// live puts the wall's time on packets in place of the capture's.
	live bool

	link  *link.Decoder
	cells bool

	now   time.Time     // the input's clock
	shift time.Duration // from a timestamp to that clock
	// The wall stood at wallStart when the input's clock stood at start.
	start, wallStart time.Time
}

func (in *Input) newCapturePlayer(r Receiver) *capturePlayer {
	return &capturePlayer{input: in, receiver: r, realTime: in.options.RealTime, link: in.newDecoder(r)}
}

func (p *capturePlayer) play(ctx context.Context, src io.Reader) error {
	src = interruptible(ctx, src)
	if p.input.options.Progress != nil {
		src = io.TeeReader(src, p.input.options.Progress)
	}

	capture, err := p.input.openCapture(cancelable{ctx: ctx, src: src})
	if err != nil {
		return err
	}

	_, p.cells = capture.(*link.CellReader)
	for first := true; ; first = false {
		packet, err := capture.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}

		if err != nil {
			return err
		}

		if err := p.advance(ctx, packet.Time, first); err != nil {
			return err
		}

		now := p.now
		if p.live {
			now = p.input.options.Clock.Now()
		}

		p.link.AddFrame(packet.LinkType, packet.Data, now)
	}
}

// advance moves the input's clock to a packet's time, and waits for it if asked to.
func (p *capturePlayer) advance(ctx context.Context, stamp time.Time, first bool) error {
	wall := p.input.options.Clock
	shifted := stamp.Add(p.shift)
	step := shifted.Sub(p.now)
	switch {
	case p.now.IsZero():
		p.now = stamp
		p.start = stamp.Add(p.input.options.Lead)
		p.wallStart = wall.Now()

	case first, step < -maxStepBack:
		p.shift = p.now.Sub(stamp)
	case step > maxPause:
		p.start = p.start.Add(step)
		p.now = p.now.Add(step)
	case step > 0:
		p.now = shifted
	}

	for p.realTime {
		ahead := p.now.Sub(p.start) - wall.Now().Sub(p.wallStart)
		if ahead < minSleep {
			break
		}

		if ahead > idleTick && !p.live {
			p.receiver.Tick(p.now.Add(-ahead))
		}

		if err := clock.Sleep(ctx, wall, min(ahead, idleTick)); err != nil {
			return err
		}
	}

	if !p.live {
		p.input.captureTime.Store(p.now.UnixNano())
	}

	return nil
}

func (p *capturePlayer) diagnose() error {
	err := p.receiver.Diagnose()
	switch {
	case err != nil && p.cells && p.input.packets.Load() == 0:
		return fmt.Errorf(
			"%w: it is an MPEG transport stream with no programme, and no ALP in its cells",
			pcap.ErrNotCapture,
		)
	case err != nil && p.link.Unreadable != nil:
		return fmt.Errorf("%w: %w", err, p.link.Unreadable)
	}

	return err
}

// cancelable makes reads fail once a context has ended.
type cancelable struct {
	ctx context.Context
	src io.Reader
}

func (c cancelable) Read(p []byte) (int, error) {
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}

	const fitsCache = 96 << 10 // so that packets are still in the processor's when they are copied on
	return c.src.Read(p[:min(len(p), fitsCache)])
}
