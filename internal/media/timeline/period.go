package timeline

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// longHole in the leading track ends a Period. Within one, Shaka Player takes it for a long
	// segment, and from then on stays that much further behind.
	longHole = 4500 * time.Millisecond
	// LeadIn is how many numbers are left free before a slot that has none before it, for a playlist that is
	// too short to be lengthened with.
	LeadIn = 5
	// maxHoleSlots bounds the slots that one hole is divided into. A longer hole gets none.
	maxHoleSlots = 64
)

// Slot is the time of one segment of the leading track, whether that came or was lost.
type Slot struct {
	// Number rises by one from slot to slot, through all Periods.
	Number int           `json:"number"`
	Start  time.Duration `json:"start"`
	End    time.Duration `json:"end"`
	// IsFirst is true if the LeadIn numbers before it belong to no slot.
	IsFirst bool `json:"first,omitempty"`

	since time.Duration // when its segment came, by the timeline's clock
	// isOutage is true if no picture and no sound came for it.
	isOutage bool
}

type period struct {
	id      int
	epoch   *epoch
	station *media.Period
	start   time.Duration
	until   time.Duration // where the next begins
	slots   []Slot
	runs    []*run
	// settledView is the Period as players get it, once no more segments are expected for the Period.
	settledView *periodView
}

func (t *Timeline) current() *period {
	if len(t.periods) == 0 {
		return nil
	}

	return t.periods[len(t.periods)-1]
}

// runOf returns a track's run in the Period, or nil.
func (p *period) runOf(tr *track) *run {
	for _, r := range p.runs {
		if r.owner == tr {
			return r
		}
	}

	return nil
}

// publish adds a planned slot, in a new Period if need be.
func (t *Timeline) publish(next *plan) {
	begins := t.beginsPeriod(next)
	t.addHoleSlots(next, begins)
	if begins {
		t.open(next)
	} else {
		t.current().station = next.Period
	}

	p := t.current()
	t.addSlot(next.end, next.since, false)
	t.lead = next.track
	t.lead.offset = 0
	p.epoch.lastArrival = next.Arrived.Add(-t.lead.delay)

	t.list(p.runOf(t.lead), next.arrival)
	t.lead.dequeue(0)
}

func (t *Timeline) addSlot(end, since time.Duration, isOutage bool) {
	p := t.current()
	slot := Slot{
		Number:   t.lastSlot.Number + 1,
		Start:    max(p.start, t.horizon()),
		End:      end,
		since:    since,
		isOutage: isOutage,
	}

	if len(p.slots) == 0 && len(t.periods[0].slots) == 0 {
		// The time-shift buffer lists an outage as gaps, which need the numbers in between.
		slot.Number += max(LeadIn, SlotsIn(slot.Start-t.horizon(), t.longest))
		slot.IsFirst = true
	}

	p.slots = append(p.slots, slot)
	t.lastSlot = slot
	t.longest = max(t.longest, slot.End-slot.Start)
}

// addHoleSlots adds a slot for each segment that the leading track has lost, so that a playlist's length keeps
// up with the clock. Shaka Player never finds the live edge again if it does not.
func (t *Timeline) addHoleSlots(next *plan, beginsPeriod bool) {
	hole := next.start - t.horizon()
	usual := max(next.Length(), t.lastSlot.End-t.lastSlot.Start)
	count := max(1, (hole+usual-maxSeam)/usual)

	isLostHead := hole+next.Length() <= usual+maxSeam && !beginsPeriod
	if hole <= maxSeam || isLostHead || count > maxHoleSlots || !t.holdsMoreSlotsThan(0) {
		return
	}

	for remaining := count; remaining > 0; remaining-- {
		length := (next.start - t.horizon()) / remaining
		t.addSlot(t.horizon()+length, next.since, !t.hasSoundAt(t.horizon()+length/2))
	}
}

// hasSoundAt reports whether any queued sound covers a time of the present epoch.
func (t *Timeline) hasSoundAt(at time.Duration) bool {
	return slices.ContainsFunc(t.tracks, func(tr *track) bool {
		return tr.Kind == media.Audio && slices.ContainsFunc(tr.queue, func(a *arrival) bool {
			e, offset := t.epochOf(tr, a, t.epochs)
			start := a.Position() + offset + t.epoch().shift

			return e == t.epoch() && start <= at && at < start+a.Length()
		})
	})
}

// beginsPeriod reports whether anything changes with a slot.
func (t *Timeline) beginsPeriod(next *plan) bool {
	p := t.current()
	if p == nil || p.epoch != next.epoch || p.station.ID != next.Period.ID {
		return true
	}

	led := p.runOf(next.track)
	if led == nil || !led.takes(next.Segment, 0) || led.isLongSilentAt(next.start, next.Length()) {
		return true
	}

	return slices.ContainsFunc(t.tracks, func(tr *track) bool { return tr != next.track && t.changesWith(tr, next) })
}

// isLongSilentAt reports whether a segment that starts at a time would come after a long hole in the run.
func (r *run) isLongSilentAt(start, length time.Duration) bool {
	return start-r.heardUntil > max(longHole, 2*length)
}

// changesWith reports whether a following track cannot go on in the present Period with a slot.
func (t *Timeline) changesWith(tr *track, next *plan) bool {
	p := t.current()
	r := p.runOf(tr)
	a, offset := t.firstIn(tr, next)

	switch {
	case a == nil && tr.refused != nil:
		return true
	case a == nil:
		return r != nil && promises(p.station, tr) && !promises(next.Period, tr)
	case r == nil:
		return !p.canJoin(a, offset)
	}

	return !r.takes(a.Segment, offset) && !r.canBecome(a, offset)
}

// firstIn returns a following track's segment for the middle of a slot, or else its next within the slot.
func (t *Timeline) firstIn(tr *track, next *plan) (*arrival, time.Duration) {
	middle := next.start + (next.end-next.start)/2
	for _, a := range tr.queue {
		e, offset := t.epochOf(tr, a, next.epochs)
		start := a.Position() + offset + next.epoch.shift
		isInSlot := start+a.Length() >= middle && start < next.end-minOverlap
		isWanted := promises(next.Period, tr) || belongsIn(next.Period, tr, a.Segment)
		if e == next.epoch && isInSlot && isWanted {
			return a, offset
		}
	}

	return nil, 0
}

// open begins a Period with a slot. A track whose segment has not come is taken to go on as it was.
func (t *Timeline) open(next *plan) {
	before := t.current()
	t.lastPeriod++
	p := &period{
		id:      t.lastPeriod,
		epoch:   next.epoch,
		station: next.Period,
		start:   max(next.start, t.horizon()),
		until:   endOfTime,
	}

	t.periods = append(t.periods, p)
	for _, tr := range t.tracks {
		if tr == next.track {
			t.addRun(p, tr, next.Segment, 0)
		} else if a, offset := t.firstIn(tr, next); a != nil {
			t.addRun(p, tr, a.Segment, offset)
		} else if refused := tr.refused; refused != nil && refused.epoch == p.epoch && promises(p.station, tr) {
			t.addRun(p, tr, refused.like, refused.offset)
		} else if r := before.continuing(tr, next.Period); r != nil {
			t.addRun(p, tr, r.like, r.offset)
		}

		tr.refused = nil
	}

	if before != nil {
		before.until = p.start
		t.keepSound(p, before)
	}

	t.epochs = next.epochs[max(0, len(next.epochs)-maxEpochs):]
	t.dropEmptyPeriod()
}

// continuing returns a track's run in the Period, unless the station's next Period has dropped the track.
func (p *period) continuing(tr *track, next *media.Period) *run {
	if p == nil {
		return nil
	}

	r := p.runOf(tr)
	wasNeverPromised := r != nil && !r.isPlaceholder && !promises(p.station, tr) && p.station.ID == next.ID
	if promises(next, tr) || wasNeverPromised {
		return r
	}

	return nil
}

// keepSound gives a Period without sound a silent run like the last, because players give up when a kind of
// track ends.
func (t *Timeline) keepSound(p, before *period) {
	isSound := func(r *run) bool { return r.owner.Kind == media.Audio }
	last := slices.IndexFunc(before.runs, isSound)
	if last >= 0 && !slices.ContainsFunc(p.runs, isSound) {
		r := before.runs[last]
		t.addRun(p, r.owner, r.like, r.offset).isPlaceholder = true
	}
}

// canJoin reports whether a track that is new to the Period can be added to it. It cannot where that would
// leave a placeholder beside it, or where its own time at the Period's start would be negative.
func (p *period) canJoin(a *arrival, offset time.Duration) bool {
	hasPlaceholder := slices.ContainsFunc(p.runs, func(r *run) bool {
		return r.isPlaceholder && r.owner.Kind == a.Track.Kind && len(r.entries) > 0
	})

	return !hasPlaceholder && p.start-p.epoch.shift-offset+a.Skew >= -jitter
}

// join adds a track to the present Period.
func (t *Timeline) join(tr *track, a *arrival, offset time.Duration) *run {
	p := t.current()
	replaced := slices.IndexFunc(p.runs, func(r *run) bool { return r.isPlaceholder && r.owner.Kind == tr.Kind })
	if replaced >= 0 {
		t.forget(p.runs[replaced])
		p.runs = slices.Delete(p.runs, replaced, replaced+1)
	}

	// Playlists may have listed another track of its kind in its place, for the slots so far.
	hadOther := t.kindsSeen[tr.Kind] && replaced < 0
	r := t.addRun(p, tr, a.Segment, offset)
	if hadOther {
		r.joined = t.lastSlot.Number + 1
	}

	return r
}
