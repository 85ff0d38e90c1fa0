package timeline

import (
	"slices"
	"time"
)

const (
	// MinSlots stay in the window however old they are, because native players refuse a shorter playlist.
	MinSlots  = 3
	maxFormer = 64
)

// Trim drops what ended more than depth before the head, and hands it to dropped.
func (t *Timeline) Trim(depth time.Duration, dropped func(Key, *Entry)) {
	for t.holdsMoreSlotsThan(MinSlots) && t.periods[0].slots[0].End <= t.horizon()-depth {
		t.dropSlot(dropped)
	}
}

func (t *Timeline) holdsMoreSlotsThan(count int) bool {
	for _, p := range t.periods {
		count -= len(p.slots)
		if count < 0 {
			return true
		}
	}

	return false
}

// DropOldest drops the first slot to make room, or else what has no place yet. It reports false if it holds
// nothing.
func (t *Timeline) DropOldest(dropped func(Key, *Entry)) bool {
	if t.holdsMoreSlotsThan(0) {
		t.dropSlot(dropped)
		return true
	}

	for _, tr := range t.tracks {
		if len(tr.queue) > 0 {
			t.drop(tr, 0, errTooMany)
			return true
		}
	}

	return false
}

// dropSlot drops the first slot with each track's portion of it, and with the last slot of a Period all the rest.
func (t *Timeline) dropSlot(dropped func(Key, *Entry)) {
	p := t.periods[0]
	slot := p.slots[0]
	p.slots = p.slots[1:]
	p.settledView = nil
	t.changed()

	for _, r := range p.runs {
		until := r.ticks(slot.End)
		if len(r.portions) > 0 && r.portions[0].Slot == slot.Number {
			until = r.portions[0].End()
			r.portions = r.portions[1:]
		}

		for len(r.entries) > 0 && (r.entries[0].End() <= until || len(p.slots) == 0) {
			dropped(Key{Run: r.id, Time: r.entries[0].Time}, r.entries[0])
			r.entries[0] = nil
			r.entries = r.entries[1:]
		}
	}

	t.dropEmptyPeriod()
}

// dropEmptyPeriod forgets the first Period if it has no slot left and is not the present one.
func (t *Timeline) dropEmptyPeriod() {
	p := t.periods[0]
	if len(p.slots) > 0 || p == t.current() {
		return
	}

	for _, r := range p.runs {
		t.forget(r)
		t.remember(r)
	}

	t.periods[0] = nil
	t.periods = t.periods[1:]
	t.tracks = slices.DeleteFunc(t.tracks, func(tr *track) bool { return !t.isInUse(tr) })
}

// remember keeps what a track was, for the URLs that were named after it.
func (t *Timeline) remember(r *run) {
	isSame := func(s Stream) bool { return s.Track.ID == r.owner.ID }
	former := slices.DeleteFunc(slices.Clone(t.former), isSame)
	former = append(former, Stream{Track: r.like.Track, Rendition: r.rendition})
	t.former = former[max(0, len(former)-maxFormer):]
}
