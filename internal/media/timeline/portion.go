package timeline

import (
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// settle gives each run its portion of each slot, and a gap where it is too late to come.
func (t *Timeline) settle() {
	t.unsettled = slices.DeleteFunc(t.unsettled, func(r *run) bool {
		isDone := t.settleRun(r) && r.period != t.current()
		if isDone {
			r.picture = nil
		}

		return isDone
	})
}

// settleRun reports whether the run has come up to its Period's last slot.
func (t *Timeline) settleRun(r *run) bool {
	slots := r.period.slots
	first := sort.Search(len(slots), func(i int) bool { return slots[i].Number > r.lastPortion })
	for _, slot := range slots[first:] {
		if !r.reaches(slot) && t.isOverdue(r, slot) {
			r.owner.absent = r.owner.absent || (len(r.owner.queue) == 0 && r.period == t.current())
			t.skipTo(r, r.ticks(slot.End))
		}

		if !r.reaches(slot) {
			return false
		}

		portion := r.addPortion(slot)
		t.longest = max(t.longest, media.Duration(int64(portion.Duration), r.timescale()))
	}

	return true
}

// slack returns how far a portion's edge may be from its slot's, so that it can be a segment's edge.
func (r *run) slack(slot Slot) uint64 {
	return r.span(max(min(slot.End-slot.Start, r.like.Length())/4, jitter))
}

func (r *run) reaches(slot Slot) bool { return r.begun && r.end+r.slack(slot) >= r.ticks(slot.End) }

// isOverdue reports whether a run's segment for a slot will not come, or is no longer worth waiting for. A track
// that has been arriving gets the time of one more segment, in which a damaged one is salvaged.
func (t *Timeline) isOverdue(r *run, slot Slot) bool {
	tr := r.owner
	hasGoneOn := tr.last != nil && tr.lastPeriod > r.period.id
	if t.ended || hasGoneOn {
		return true
	}

	length := slot.End - slot.Start
	wait := t.usualWait(tr, length)
	if !tr.absent && !r.isPlaceholder {
		wait += length
	}

	return t.clock.now-max(slot.since, t.resumedAt) >= wait
}

func (r *run) addPortion(slot Slot) Portion {
	from := r.portioned
	if r.lastPortion == 0 {
		from = r.edgeNear(slot.Start, slot, func(e *Entry) uint64 { return e.Time })
	}

	to := max(r.edgeNear(slot.End, slot, (*Entry).End), from+1)
	portion := Portion{Slot: slot.Number, Time: from, Duration: to - from}
	r.portions = append(r.portions, portion)
	r.portioned = to
	r.lastPortion = slot.Number

	return portion
}

// edgeNear returns the edge of an entry that is nearest to a slot's, or the slot's own if none is near.
func (r *run) edgeNear(at time.Duration, slot Slot, edgeOf func(*Entry) uint64) uint64 {
	ticks := r.ticks(at)
	nearest := ticks
	limit := r.slack(slot)

	after := r.index(ticks)
	for _, e := range r.entries[max(0, after-2):min(after+1, len(r.entries))] {
		edge := edgeOf(e)
		if distance := max(edge, ticks) - min(edge, ticks); distance <= limit {
			nearest = edge
			limit = distance
		}
	}

	return nearest
}
