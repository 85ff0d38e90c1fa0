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
	demands  demands
	coverage *coverage
	board    *switchboard
}

func (f fallback) step(now time.Time) {
	isWanted := map[media.ServiceID]bool{}
	failing := map[media.ServiceID]bool{}
	blocked := map[media.ServiceID]bool{}
	for _, d := range f.demands {
		isWanted[d.service] = true
		stream, _ := f.coverage.streams.Of(d.service)
		switch {
		case !stream.IsFallback || !d.isWatching(now):
		case d.reception.tuner.isBlocked():
			blocked[d.service] = true
		case hasFailed(d.reception, d.service, now):
			failing[d.service] = true
		}
	}

	// A service that is tuned anew tries raw reception again.
	maps.DeleteFunc(f.coverage.fallingBack, func(id media.ServiceID, _ bool) bool { return !isWanted[id] })
	for id := range failing {
		f.changeWay(id, now, false)
	}

	// Another device may offer only the other way. Where none does, a change would not help.
	for id := range blocked {
		f.changeWay(id, now, true)
	}

	for _, rx := range f.board.open {
		retryPLPs(rx, now)
	}
}

// hasFailed reports whether a reception is not delivering a service, for a reason that another way might not have.
func hasFailed(rx *reception, id media.ServiceID, now time.Time) bool {
	failure := rx.progress().failure
	playedAt, hasPlayed := rx.played()[id]
	isRefused := failure != nil && !errors.Is(failure, driver.ErrNoSignal)
	switch {
	case hasPlayed && (!isRefused || !rx.isRaw()):
		return now.Sub(playedAt) > outageTime
	case !rx.isRaw():
		return now.Sub(rx.started) > outageTime
	}

	return failure != nil || now.Sub(rx.started) > firstMediaTime
}

// changeWay switches a service between the raw signal and its device stream, unless that would cost a viewer or a
// recording a tuner, as it may when others go on watching the same frequency. With mustGain, the change must also
// give one more of them a tuner that works.
func (f fallback) changeWay(id media.ServiceID, now time.Time, mustGain bool) {
	before := f.servedIfShared(now)
	f.coverage.fallingBack[id] = !f.coverage.fallingBack[id]

	after := f.servedIfShared(now)
	isLost := func(h holder) bool { return !slices.Contains(after, h) }
	if slices.ContainsFunc(before, isLost) || (mustGain && len(after) <= len(before)) {
		f.coverage.fallingBack[id] = !f.coverage.fallingBack[id]
	}
}

// servedIfShared returns the viewers and recordings that would have a working tuner if the tuners were shared out now.
func (f fallback) servedIfShared(now time.Time) (served []holder) {
	tickets := f.demands.tickets(f.coverage, now)
	for i, o := range allocate.Assign(claimsOf(tickets), f.board.running()) {
		if o != nil && !o.IsBlocked && tickets[i].Rank <= allocate.Viewer {
			served = append(served, tickets[i].use.holders...)
		}
	}

	return served
}

func retryPLPs(rx *reception, now time.Time) {
	u := rx.currentUse()
	if !rx.isRaw() || u.purpose != Watching || rx.progress().failure != nil {
		return
	}

	var latest time.Time
	played := rx.played()
	for _, h := range u.holders {
		if played[h.service].After(latest) {
			latest = played[h.service]
		}
	}

	rx.retryLeftOut(latest, now)
}
