package timeline

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// minOverlap is how far a segment must reach into a Period to be listed in it.
const minOverlap = 100 * time.Millisecond

// placeFollowers lists the segments of the other tracks, as far as the slots have come.
func (t *Timeline) placeFollowers() {
	if t.current() == nil {
		return
	}

	for _, tr := range t.tracks {
		for n := 0; tr != t.lead && n < len(tr.queue); {
			n = t.placeFollower(tr, n)
		}
	}
}

// placeFollower deals with the nth queued segment of a track, and returns the index to go on with.
func (t *Timeline) placeFollower(tr *track, n int) (next int) {
	a := tr.queue[n]
	e, offset := t.epochOf(tr, a, t.epochs)
	if e == nil {
		return n + 1
	}

	start := a.Position() + offset + e.shift
	isFinal := t.ended && (t.lead.next() == nil || tr.Kind == media.Text) && t.chooseLead() == nil

	// What goes on with the slot that is arriving need not wait for it, which low latency could not afford.
	isNext := start < t.horizon()+minOverlap && tr.continues(a.Segment) && !startsAnew(tr.last, a.Segment) &&
		tr.lastPeriod == t.current().id && tr.Kind.Rank() > t.lead.Kind.Rank()
	if e == t.epoch() && start+min(minOverlap, a.Length()/2) > t.horizon() && !isFinal && !isNext {
		return n + 1
	}

	// A segment in another epoch than the one before it is borne out by the leading track.
	if a.listedIn == nil && e == tr.lastEpoch {
		switch tr.judge(n, t.ended) {
		case undecided:
			return n + 1
		case contradicted:
			t.drop(tr, n, errMisstamped)
			return n
		case believed:
		}
	}

	t.learnLateness(tr, a, start)
	isLate := t.listInPeriods(tr, a, e, offset)
	if a.listedIn == nil && isLate {
		t.drop(tr, n, errLate)
		return n
	}

	if a.listedIn == nil {
		return n + 1
	}

	// What was queued before it can no longer be appended.
	for range n {
		t.drop(tr, 0, errStray)
	}

	if e == t.epoch() && start+a.Length() > t.horizon()+minOverlap && !isFinal {
		return 1
	}

	tr.dequeue(0)

	return 0
}

// listInPeriods lists a segment in each Period of its epoch that the segment reaches into. The result is true if such a
// Period has already gone on without the segment.
func (t *Timeline) listInPeriods(tr *track, a *arrival, e *epoch, offset time.Duration) (isLate bool) {
	start := a.Position() + offset + e.shift
	end := start + a.Length()
	overlap := min(minOverlap, a.Length()/2)

	first := len(t.periods) - 1
	for first > 0 && t.periods[first].start > start {
		first--
	}

	for _, p := range t.periods[first:] {
		// Sound that came before the first picture is kept, so that a capture comes out whole.
		isInside := (end-overlap >= p.start || p.start == 0) && start+overlap < p.until
		if p.epoch != e || !isInside || (a.listedIn != nil && a.listedIn.period.id >= p.id) {
			continue
		}

		r := t.runFor(p, tr, a, offset)
		if r == nil {
			isLate = isLate || (e == t.epoch() && end <= t.horizon()+overlap)
			continue
		}

		if t.list(r, a) {
			tr.noteFollowed(a, e, offset)
		} else {
			isLate = true
		}
	}

	return isLate
}

// runFor returns the run of a Period that a following segment goes into, or nil.
func (t *Timeline) runFor(p *period, tr *track, a *arrival, offset time.Duration) *run {
	r := p.runOf(tr)
	isWanted := promises(p.station, tr) || belongsIn(p.station, tr, a.Segment)

	switch {
	case !isWanted && (r == nil || r.isPlaceholder):
		return nil
	case r == nil && p == t.current() && p.canJoin(a, offset):
		return t.join(tr, a, offset)
	case r == nil:
	case tr.Kind.Rank() < t.lead.Kind.Rank() && r.isLongSilentAt(a.Position()+offset+p.epoch.shift, a.Length()):
		return nil // it is to lead again, in a new Period
	case r.takes(a.Segment, offset):
		return r
	case r.canBecome(a, offset):
		r.configure(a.Segment, offset)
		return r
	}

	if p == t.current() {
		tr.refused = &refusal{like: withoutData(a.Segment), offset: offset, epoch: p.epoch}
	}

	return nil
}

// noteFollowed learns how a track arrives against the leading one.
func (tr *track) noteFollowed(a *arrival, e *epoch, offset time.Duration) {
	tr.offset = offset
	if !a.Salvaged {
		tr.delay = lag(a.Segment) - offset - e.lag
	}
}

// learnLateness notes how long after its slot a segment came.
func (t *Timeline) learnLateness(tr *track, a *arrival, start time.Duration) {
	if a.listedIn != nil {
		return
	}

	for _, p := range slices.Backward(t.periods) {
		for _, slot := range slices.Backward(p.slots) {
			if slot.End <= start+minOverlap {
				return
			}

			if slot.Start <= start+minOverlap {
				tr.lateness = max(fade(tr.lateness), min(a.since-slot.since, maxSkew+a.Length()))
				return
			}
		}
	}
}

// expireStrays drops the segments for which the leading track has shown no place in a long while. If a track
// has nothing but such, its clock or its delay has changed for good, and it is taken as it now comes.
func (t *Timeline) expireStrays() {
	for _, tr := range t.tracks {
		if tr != t.lead && t.hasOldStray(tr) && tr.isSteady() {
			t.adopt(tr)
		}

		for tr != t.lead && t.hasOldStray(tr) {
			tr.isRegular = tr.isRegular && len(tr.queue) > 1 // captions may have turned sparse
			t.drop(tr, 0, errStray)
		}
	}
}

// hasOldStray reports whether a track's first queued segment has waited too long for its place.
func (t *Timeline) hasOldStray(tr *track) bool {
	if len(tr.queue) == 0 || t.current() == nil {
		return false
	}

	limit := patience
	if tr.last == nil {
		limit = patienceAtStart
	}

	a := tr.queue[0]
	e, offset := t.epochOf(tr, a, t.epochs)
	isAhead := e == t.epoch() && a.Position()+offset+e.shift+a.Length() > t.horizon()

	return t.ended || (!isAhead && t.lastSlot.since-a.since >= limit)
}

// isSteady reports whether a track's queue holds several segments that all agree with each other.
func (tr *track) isSteady() bool {
	first := tr.queue[0]
	last := tr.queue[len(tr.queue)-1]
	tolerance := tr.tolerance(first.Segment, last.Segment)
	if tr.Kind == media.Text {
		tolerance = maxSkew
	}

	return first != last && first.listedIn == nil && (lag(first.Segment)-lag(last.Segment)).Abs() <= tolerance
}

// adopt lets a track into the present epoch. Timestamps that are anywhere near are believed. Otherwise the track is
// placed by its arrival, which is better than never playing the track.
func (t *Timeline) adopt(tr *track) {
	a := tr.queue[len(tr.queue)-1]
	e := t.epoch()

	// Strays from before the epoch say nothing about it.
	isOfEpoch := t.clock.now-tr.queue[0].since <= t.horizon()-e.from+a.Length()
	if a.Generation != e.generation || (!isOfEpoch && len(t.epochs) > 1) {
		return
	}

	difference := lag(a.Segment) - e.lag
	tr.offset = 0
	if difference.Abs() > maxSkew {
		// Tracks are cut at the same moments, as a rule, so the nearest slot's edge is the best guess.
		guess := difference - tr.delay
		beyond := a.Position() + guess + e.shift - t.horizon()
		tr.offset = guess - beyond + beyond.Round(min(a.Length(), t.lastSlot.End-t.lastSlot.Start))
	}

	tr.delay = difference - tr.offset
	tr.adoptedFrom = e.from
	tr.last = nil
	tr.isRegular = false
	tr.hasLikelyDelay = false
	t.placeFollowers()
}
