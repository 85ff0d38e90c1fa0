package pool

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

const (
	// firstMediaTime is how long a way of reception gets to deliver a service's first segment.
	firstMediaTime = 10 * time.Second
	// outageTime is how long a way that has delivered may then fail. A fading signal is no reason to change.
	outageTime = 30 * time.Second
)

// fallback finds another way for each watched service that does not play: other PLPs, or the device stream in
// the place of the raw signal, or the raw signal again if the device stream fails too.
type fallback struct {
	demands demands
	routes  *routes
	board   *switchboard
}

func (f fallback) step(now time.Time) {
	isWanted := map[media.ServiceID]bool{}
	failing := map[media.ServiceID]bool{}
	blocked := map[media.ServiceID]bool{}
	for _, d := range f.demands {
		isWanted[d.service] = true
		stream, _ := f.routes.streams.Of(d.service)
		switch {
		case !stream.IsFallback || !d.isWatching(now):
		case d.session.tuner.isBlocked():
			blocked[d.service] = true
		case hasFailed(d.session, d.service, now):
			failing[d.service] = true
		}
	}

	// A service that is tuned anew tries raw reception again.
	maps.DeleteFunc(f.routes.fallingBack, func(id media.ServiceID, _ bool) bool { return !isWanted[id] })
	for id := range failing {
		f.changeWay(id, now, false)
	}

	// Another device may offer only the other way. Where none does, a change would not help.
	for id := range blocked {
		f.changeWay(id, now, true)
	}

	for _, s := range f.board.open {
		retryPLPs(s, now)
	}
}

// hasFailed reports whether a session is not delivering a service, for a reason that another way might not have.
func hasFailed(s *session, id media.ServiceID, now time.Time) bool {
	failure := s.progress().failure
	playedAt, hasPlayed := s.played()[id]
	isRefused := failure != nil && !errors.Is(failure, driver.ErrNoSignal)
	switch {
	case hasPlayed && (!isRefused || !s.isRaw()):
		return now.Sub(playedAt) > outageTime
	case !s.isRaw():
		return now.Sub(s.started) > outageTime
	}

	return failure != nil || now.Sub(s.started) > firstMediaTime
}

// changeWay switches a service between the raw signal and its device stream, unless that would cost a viewer or a
// recording a tuner, as it may when others go on watching the same frequency. With mustGain, the change must also
// give one more of them a tuner that works.
func (f fallback) changeWay(id media.ServiceID, now time.Time, mustGain bool) {
	before := f.servedIfShared(now)
	f.routes.fallingBack[id] = !f.routes.fallingBack[id]

	after := f.servedIfShared(now)
	isLost := func(h holder) bool { return !slices.Contains(after, h) }
	if slices.ContainsFunc(before, isLost) || (mustGain && len(after) <= len(before)) {
		f.routes.fallingBack[id] = !f.routes.fallingBack[id]
	}
}

// servedIfShared returns the viewers and recordings that would have a working tuner if the tuners were shared out now.
func (f fallback) servedIfShared(now time.Time) (served []holder) {
	tickets := f.demands.tickets(f.routes, now)
	for i, o := range allocate.Assign(claimsOf(tickets), f.board.running()) {
		if o != nil && !o.IsBlocked && tickets[i].Rank <= allocate.Viewer {
			served = append(served, tickets[i].use.holders...)
		}
	}

	return served
}

func retryPLPs(s *session, now time.Time) {
	u := s.currentUse()
	if !s.isRaw() || u.purpose != Watching || s.progress().failure != nil {
		return
	}

	var latest time.Time
	played := s.played()
	for _, h := range u.holders {
		if played[h.service].After(latest) {
			latest = played[h.service]
		}
	}

	s.retryLeftOut(latest, now)
}
