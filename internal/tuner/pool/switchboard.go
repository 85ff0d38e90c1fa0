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

// gate lets one session at a time use a tuner or a Feed.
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

// switchboard opens and closes sessions, so that they match the last assignment.
type switchboard struct {
	config  *Config
	routes  *routes
	workers *sync.WaitGroup
	wake    func()

	// open has at most one session for each tuner, the oldest first.
	open []*session
	// closing holds sessions until their goroutines have returned.
	closing []*session
	feeds   map[Feed]gate
}

func (b *switchboard) running() (tunings []allocate.Tuning) {
	for _, s := range b.open {
		tunings = append(tunings, s.tuning)
	}

	return tunings
}

func (b *switchboard) isPlayingOn(d *device, now time.Time) bool {
	return slices.ContainsFunc(b.open, func(s *session) bool { return s.tuner.device == d && s.isPlaying(now) })
}

// connect makes the sessions match an assignment, and tells each ticket its session. It returns the sessions that
// the caller has yet to start.
func (b *switchboard) connect(ctx context.Context, tickets []ticket, granted []*allocate.Option, now time.Time) (
	fresh []*session,
) {
	uses := map[allocate.Tuning]use{}
	for i, o := range granted {
		if o != nil {
			uses[o.Tuning] = uses[o.Tuning].and(tickets[i].use)
		}
	}

	sessions := map[allocate.Tuning]*session{}
	var leaving []*session
	b.open = slices.DeleteFunc(b.open, func(s *session) bool {
		if _, isWanted := uses[s.tuning]; isWanted && s.driver == s.tuner.device.driver {
			sessions[s.tuning] = s
			return false
		}

		leaving = append(leaving, s)

		return true
	})

	for i, o := range granted {
		var s *session
		if o != nil && sessions[o.Tuning] == nil {
			sessions[o.Tuning] = b.add(ctx, o.Tuning, now)
			fresh = append(fresh, sessions[o.Tuning])
		}

		if o != nil {
			s = sessions[o.Tuning]
			s.setUse(uses[o.Tuning])
		}

		if tickets[i].grant != nil {
			tickets[i].grant(s)
		}
	}

	for _, s := range leaving {
		b.retire(s, fresh, now)
	}

	return fresh
}

func (b *switchboard) add(ctx context.Context, tuning allocate.Tuning, now time.Time) *session {
	s := newSession(ctx, b.config, b.routes.roster.tuners[tuning.Tuner], tuning, b.routes.frequencies, b.wake)
	s.started = now
	s.feedGate = newGate()
	if s.isRaw() {
		s.feed = Feed{Channel: tuning.Channel}
		for slices.ContainsFunc(b.open, func(other *session) bool { return other.feed == s.feed }) {
			s.feed.Lane++
		}

		if b.feeds[s.feed] == nil {
			b.feeds[s.feed] = s.feedGate
		}

		s.feedGate = b.feeds[s.feed]
	}

	b.open = append(b.open, s)

	return s
}

// retire ends a session that has lost its tuner. A device stream that only moves goes on until its successor plays,
// so that a recording has no hole.
func (b *switchboard) retire(s *session, fresh []*session, now time.Time) {
	for _, next := range fresh {
		isSame := next.tuning.Service == s.tuning.Service && next.tuning.Number == s.tuning.Number
		if isSame && !s.isRaw() && next.tuner != s.tuner && s.predecessor == nil && s.isPlaying(now) {
			next.predecessor = s
			next.relay = s.relay
			next.relay.handTo(next)

			return
		}
	}

	b.close(s)
}

func (b *switchboard) start(s *session) {
	b.workers.Go(func() {
		s.run()
		b.wake()
	})
}

func (b *switchboard) close(s *session) {
	if s.predecessor != nil {
		b.close(s.predecessor)
		s.predecessor = nil
	}

	s.cancel()
	b.closing = append(b.closing, s)
	if in := s.progress().input; in != nil {
		status := in.Status()
		s.source.packets += status.Packets
		s.source.bytes += status.Bytes
	}
}

func (b *switchboard) closeAll() {
	for _, s := range b.open {
		b.close(s)
	}

	b.open = nil
}

// observe draws the conclusions from what the sessions have met with.
func (b *switchboard) observe(now time.Time) {
	b.closing = slices.DeleteFunc(b.closing, (*session).hasEnded)
	maps.DeleteFunc(b.routes.failedAt, func(_ signalKey, at time.Time) bool { return now.Sub(at) > doubtTime })
	for _, s := range slices.Clone(b.open) {
		if s.ctx.Err() != nil {
			continue // a handover that failed has closed the session
		}

		b.noteOutcome(s, now)
		if s.predecessor != nil {
			b.followHandover(s, now)
		}
	}
}

// noteOutcome marks the device, the tuner or the signal that has failed, so that the next assignment avoids it.
func (b *switchboard) noteOutcome(s *session, now time.Time) {
	p := s.progress()
	d := s.tuner.device
	switch {
	case p.answeredAt.IsZero():
	case errors.Is(p.failure, driver.ErrUnreachable):
		d.isUnreachable = d.isUnreachable || (p.answeredAt.After(d.answeredAt) && !b.isPlayingOn(d, now))
	case errors.Is(p.failure, driver.ErrBusy):
		b.noteBusy(s, p.answeredAt)
	case p.failure != nil:
		s.tuner.reclaimAfter(refusalRest, now)
		b.routes.failedAt[s.signalKey()] = now
	default:
		s.tuner.reclaimAfter(refusalRest, now)
		delete(b.routes.failedAt, s.signalKey())
	}
}

// noteBusy marks the tuner of a session that has been refused. Once the tuner has been reclaimed, noteBusy closes the
// session, so that the next assignment tries again at once and not after the session's pause.
func (b *switchboard) noteBusy(s *session, refusedAt time.Time) {
	switch {
	case refusedAt.After(s.refusedAt):
		s.refusedAt = refusedAt
		s.tuner.refusedAt = refusedAt
	case !s.tuner.isTaken():
		b.open = slices.DeleteFunc(b.open, func(other *session) bool { return other == s })
		b.close(s)
	}
}

// followHandover closes a moved stream's old session once the new one plays. If the new one fails, the stream stays
// where it was, and whoever was waiting for that tuner is placed anew.
func (b *switchboard) followHandover(s *session, now time.Time) {
	old := s.predecessor
	switch {
	case s.progress().failure != nil:
		s.predecessor = nil
		old.relay.handTo(old)
		b.open = slices.DeleteFunc(b.open, func(other *session) bool {
			isInTheWay := other == s || other.tuner == old.tuner
			if isInTheWay {
				b.close(other)
			}

			return isInTheWay
		})
		b.open = append(b.open, old)

	case s.isPlaying(now), now.Sub(s.started) > handoverTime:
		s.predecessor = nil
		b.close(old)
	}
}
