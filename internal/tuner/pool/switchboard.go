package pool

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

const (
	// handoverTime is how long a device stream that is being moved may keep its old tuner.
	handoverTime = 6 * time.Second
	// flowTime is how long after a segment a stream still counts as playing.
	flowTime = 3 * time.Second
)

// gate lets one reception at a time use a tuner or a sink.
type gate chan struct{}

func newGate() gate { return make(gate, 1) }

// enter waits for the gate, and reports false if ctx ends first.
func (g gate) enter(ctx context.Context) bool {
	select {
	case g <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (g gate) leave() { <-g }

// switchboard opens and closes receptions, so that they match the last assignment.
type switchboard struct {
	config   *Config
	coverage *coverage
	workers  *sync.WaitGroup
	wake     func()

	// open has at most one reception for each tuner, the oldest first.
	open []*reception
	// closing holds receptions until their goroutines have returned.
	closing []*reception
	sinks   map[SinkKey]gate
}

func (b *switchboard) running() (tunings []allocate.Tuning) {
	for _, rx := range b.open {
		tunings = append(tunings, rx.tuning)
	}

	return tunings
}

func (b *switchboard) isPlayingOn(d *device, now time.Time) bool {
	return slices.ContainsFunc(b.open, func(rx *reception) bool { return rx.tuner.device == d && rx.isPlaying(now) })
}

// connect makes the receptions match an assignment, and tells each ticket its reception. It returns the receptions that
// the caller has yet to start.
func (b *switchboard) connect(ctx context.Context, tickets []ticket, granted []*allocate.Option, now time.Time) (
	fresh []*reception,
) {
	uses := map[allocate.Tuning]use{}
	for i, o := range granted {
		if o != nil {
			uses[o.Tuning] = uses[o.Tuning].and(tickets[i].use)
		}
	}

	receptions := map[allocate.Tuning]*reception{}
	var leaving []*reception
	b.open = slices.DeleteFunc(b.open, func(rx *reception) bool {
		if _, isWanted := uses[rx.tuning]; isWanted && rx.driver == rx.tuner.device.driver {
			receptions[rx.tuning] = rx
			return false
		}

		leaving = append(leaving, rx)

		return true
	})

	for i, o := range granted {
		var rx *reception
		if o != nil && receptions[o.Tuning] == nil {
			receptions[o.Tuning] = b.add(ctx, o.Tuning, now)
			fresh = append(fresh, receptions[o.Tuning])
		}

		if o != nil {
			rx = receptions[o.Tuning]
			rx.setUse(uses[o.Tuning])
		}

		if tickets[i].grant != nil {
			tickets[i].grant(rx)
		}
	}

	for _, rx := range leaving {
		b.retire(rx, fresh, now)
	}

	return fresh
}

func (b *switchboard) add(ctx context.Context, tuning allocate.Tuning, now time.Time) *reception {
	rx := newReception(ctx, b.config, b.coverage.roster.tuners[tuning.Tuner], tuning, b.coverage.frequencies, b.wake)
	rx.started = now
	rx.sinkGate = newGate()
	if rx.isRaw() {
		rx.sinkKey = SinkKey{Channel: tuning.Channel}
		for slices.ContainsFunc(b.open, func(other *reception) bool { return other.sinkKey == rx.sinkKey }) {
			rx.sinkKey.Lane++
		}

		if b.sinks[rx.sinkKey] == nil {
			b.sinks[rx.sinkKey] = rx.sinkGate
		}

		rx.sinkGate = b.sinks[rx.sinkKey]
	}

	b.open = append(b.open, rx)

	return rx
}

// retire ends a reception that has lost its tuner. A device stream that only moves goes on until its successor plays,
// so that a recording has no hole.
func (b *switchboard) retire(rx *reception, fresh []*reception, now time.Time) {
	for _, next := range fresh {
		isSame := next.tuning.Service == rx.tuning.Service && next.tuning.Number == rx.tuning.Number
		if isSame && !rx.isRaw() && next.tuner != rx.tuner && rx.predecessor == nil && rx.isPlaying(now) {
			next.predecessor = rx
			next.relay = rx.relay
			next.relay.handTo(next)

			return
		}
	}

	b.close(rx)
}

func (b *switchboard) start(rx *reception) {
	b.workers.Go(func() {
		rx.run()
		b.wake()
	})
}

func (b *switchboard) close(rx *reception) {
	if rx.predecessor != nil {
		b.close(rx.predecessor)
		rx.predecessor = nil
	}

	rx.cancel()
	b.closing = append(b.closing, rx)
	if in := rx.progress().input; in != nil {
		status := in.Status()
		rx.foundBy.packets += status.Packets
		rx.foundBy.bytes += status.Bytes
	}
}

func (b *switchboard) closeAll() {
	for _, rx := range b.open {
		b.close(rx)
	}

	b.open = nil
}

// observe draws the conclusions from what the receptions have met with.
func (b *switchboard) observe(now time.Time) {
	b.closing = slices.DeleteFunc(b.closing, (*reception).hasEnded)
	maps.DeleteFunc(b.coverage.failedAt, func(_ signalKey, at time.Time) bool { return now.Sub(at) > doubtTime })
	for _, rx := range slices.Clone(b.open) {
		if rx.ctx.Err() != nil {
			continue // a handover that failed has closed the reception
		}

		b.noteOutcome(rx, now)
		if rx.predecessor != nil {
			b.followHandover(rx, now)
		}
	}
}

// noteOutcome marks the device, the tuner or the signal that has failed, so that the next assignment avoids it.
func (b *switchboard) noteOutcome(rx *reception, now time.Time) {
	p := rx.progress()
	d := rx.tuner.device
	switch {
	case p.answeredAt.IsZero():
	case errors.Is(p.failure, driver.ErrUnreachable):
		d.isUnreachable = d.isUnreachable || (p.answeredAt.After(d.answeredAt) && !b.isPlayingOn(d, now))
	case errors.Is(p.failure, driver.ErrBusy):
		b.noteBusy(rx, p.answeredAt)
	case p.failure != nil:
		rx.tuner.reclaimAfter(refusalRest, now)
		b.coverage.failedAt[rx.signalKey()] = now
	default:
		rx.tuner.reclaimAfter(refusalRest, now)
		delete(b.coverage.failedAt, rx.signalKey())
	}
}

// noteBusy marks the tuner of a reception that has been refused. Once the tuner has been reclaimed, noteBusy closes the
// reception, so that the next assignment tries again at once and not after the reception's pause.
func (b *switchboard) noteBusy(rx *reception, refusedAt time.Time) {
	switch {
	case refusedAt.After(rx.refusedAt):
		rx.refusedAt = refusedAt
		rx.tuner.refusedAt = refusedAt
	case !rx.tuner.isTaken():
		b.open = slices.DeleteFunc(b.open, func(other *reception) bool { return other == rx })
		b.close(rx)
	}
}

// followHandover closes a moved stream's old reception once the new one plays. If the new one fails, the stream stays
// where it was, and whoever was waiting for that tuner is placed anew.
func (b *switchboard) followHandover(rx *reception, now time.Time) {
	old := rx.predecessor
	switch {
	case rx.progress().failure != nil:
		rx.predecessor = nil
		old.relay.handTo(old)
		b.open = slices.DeleteFunc(b.open, func(other *reception) bool {
			isInTheWay := other == rx || other.tuner == old.tuner
			if isInTheWay {
				b.close(other)
			}

			return isInTheWay
		})
		b.open = append(b.open, old)

	case rx.isPlaying(now), now.Sub(rx.started) > handoverTime:
		rx.predecessor = nil
		b.close(old)
	}
}
