package timeline

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// patience is how long the sound waits for a first picture before it leads by itself.
	patience = 10 * time.Second
	// patienceAtStart is how long the first slot waits for a promised track.
	patienceAtStart = 4 * time.Second
	// margin is added to every wait, for a segment that is only a little later than usual.
	margin = 300 * time.Millisecond
)

// plan is the next slot, before it is published.
type plan struct {
	track *track
	*arrival
	epoch *epoch
	// epochs are the timeline's, with this one last.
	epochs     []*epoch
	start, end time.Duration
}

// plan returns the next slot, or nil while no segment can lead.
func (t *Timeline) plan() *plan {
	for {
		tr := t.chooseLead()
		if tr == nil {
			return nil
		}

		a := tr.queue[0]
		if a.listedIn != nil {
			tr.dequeue(0)
			continue
		}

		verdict := tr.judge(0, t.ended)
		a.isSeconded = a.isSeconded || (verdict != believed && t.isSeconded(tr, a))

		switch {
		case verdict == believed || a.isSeconded:
			return t.planWith(tr, a)
		case verdict == undecided && (promises(t.newest.Period, tr) || !promises(a.Period, tr)):
			return nil
		}

		t.drop(tr, 0, errMisstamped)
	}
}

func (t *Timeline) planWith(tr *track, a *arrival) *plan {
	e := t.epochFor(tr, a.Segment)
	e.follow(tr, a.Segment)

	next := &plan{track: tr, arrival: a, epoch: e, epochs: t.epochs, start: a.Position() + e.shift}
	next.end = next.start + a.Length()
	if e != t.epoch() {
		next.epochs = append(slices.Clip(t.epochs), e)
	}

	return next
}

// chooseLead returns the track whose segment comes next. It returns nil while a more important one is
// worth waiting for.
func (t *Timeline) chooseLead() (chosen *track) {
	for _, tr := range t.tracks {
		if tr.mayLead() && tr.next() != nil && (chosen == nil || t.goesBefore(tr, chosen)) {
			chosen = tr
		}
	}

	if chosen == nil || t.ended {
		return t.leadAtEnd(chosen)
	}

	for _, tr := range t.tracks {
		if tr != chosen && t.isAwaitedToLead(tr, chosen) {
			return nil
		}
	}

	return chosen
}

// next returns the first segment in the queue that has no place yet, or nil.
func (tr *track) next() *arrival {
	for _, a := range tr.queue {
		if a.listedIn == nil {
			return a
		}
	}

	return nil
}

// goesBefore decides between two tracks of a kind that both have a segment. Of those that the station sends
// together the leading one stays, and of others the earlier goes first.
func (t *Timeline) goesBefore(tr, other *track) bool {
	switch {
	case tr.Kind != other.Kind:
		return false
	case promises(tr.next().Period, other) && promises(other.next().Period, tr):
		return tr == t.lead
	}

	return tr.next().Arrived.Before(other.next().Arrived)
}

// leadAtEnd keeps what other tracks have beyond the leading one from making slots: it is only a ragged end.
func (t *Timeline) leadAtEnd(chosen *track) *track {
	if chosen == nil || t.lead == nil || chosen == t.lead || !promises(chosen.next().Period, t.lead) {
		return chosen
	}

	if chosen.Kind.Rank() < t.lead.Kind.Rank() {
		return chosen
	}

	return nil
}

// isAwaitedToLead reports whether a track without a segment keeps another from leading.
func (t *Timeline) isAwaitedToLead(tr, other *track) bool {
	a := other.next()
	isPreferred := tr.Kind.Rank() < other.Kind.Rank() || (tr == t.lead && tr.Kind == other.Kind)
	if !isPreferred || !tr.mayLead() || tr.absent || !promises(t.newest.Period, tr) {
		return false
	}

	limit := patience + t.Grace
	switch {
	case tr.Kind == other.Kind:
		limit = t.usualWait(tr, a.Length())
	case tr.last != nil:
		limit = t.usualWait(tr, a.Length()) + tr.last.Length()
	}

	tr.absent = t.clock.now-max(a.since, tr.heardAt, t.resumedAt) >= limit

	return !tr.absent
}

// isSeconded reports whether another track has left its own past in the same way as a leading segment has.
// That saves waiting for the next. A repeat or a delay looks the same on both tracks, and so proves nothing.
func (t *Timeline) isSeconded(lead *track, a *arrival) bool {
	if lead.mayRepeat(a.Segment) || lead.isLate(a.Segment) {
		return false
	}

	return slices.ContainsFunc(t.tracks, func(tr *track) bool {
		if tr == lead || tr.Kind == media.Text || tr.last == nil {
			return false
		}

		return slices.ContainsFunc(tr.queue, func(other *arrival) bool {
			tolerance := tr.tolerance(other.Segment, a.Segment)
			otherLag := lag(other.Segment) - tr.delay
			agrees := (otherLag - lag(a.Segment) + lead.delay).Abs() <= tolerance
			hasStepped := (otherLag - t.epoch().lag).Abs() > 2*tolerance
			resumesTogether := !tr.continues(other.Segment) && (other.Position()-a.Position()).Abs() <= jitter

			return other.listedIn == nil && agrees && (hasStepped || resumesTogether)
		})
	})
}

// awaitsFollowers reports whether a slot must wait, because another track may yet begin a Period with it.
func (t *Timeline) awaitsFollowers(next *plan) (awaits bool) {
	for _, tr := range t.tracks {
		if t.ended || tr == next.track || tr.absent || !promises(next.Period, tr) || t.hasReached(tr, next) {
			continue
		}

		if t.clock.now-next.since < t.patienceFor(tr, next) {
			awaits = true
		} else if tr.last == nil && len(tr.queue) == 0 {
			tr.absent = true
		}
	}

	return awaits
}

// hasReached reports whether a track has a segment for the middle of a slot, or for a later time.
func (t *Timeline) hasReached(tr *track, next *plan) bool {
	middle := next.start + (next.end-next.start)/2

	return slices.ContainsFunc(tr.queue, func(a *arrival) bool {
		e, offset := t.epochOf(tr, a, next.epochs)
		return e == next.epoch && a.Position()+offset+a.Length()+e.shift >= middle
	})
}

// patienceFor returns how long a slot waits for a track. Captions are waited for only where a Period begins, since a
// player may not notice captions that join a Period later.
func (t *Timeline) patienceFor(tr *track, next *plan) time.Duration {
	switch {
	case t.current() == nil:
		return patienceAtStart + t.Grace
	case tr.Kind != media.Text:
		return t.usualWait(tr, next.Length())
	case t.beginsPeriod(next) && (tr.last == nil || tr.last.Length() < 2*next.Length()):
		return next.Length()/2 + margin
	}

	return 0
}

// usualWait returns how long after a slot of some length the track's segment for it has surely come.
func (t *Timeline) usualWait(tr *track, slotLength time.Duration) time.Duration {
	length := slotLength
	if tr.last != nil {
		length = tr.last.Length()
	}

	return max(length-slotLength/2, tr.lateness) + margin + t.Grace
}
