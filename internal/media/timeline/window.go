package timeline

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Find returns the segment with the given key. If it has not arrived, pending
// says whether it is one that its run is about to deliver.
func (t *Timeline) Find(key Key) (segment *media.Segment, pending bool) {
	tr, r := t.findRun(key.Run)
	if r == nil {
		return nil, false
	}

	if i := r.index(key.Time); i < len(r.entries) && r.entries[i].Time == key.Time {
		return r.entries[i].Segment, false
	}

	soon := key.Time >= r.endTime && key.Time-r.endTime <= uint64(media.Ticks(maxSkew, r.init.Timescale))
	return nil, soon && r == tr.lastRun() && !t.ended
}

// Next returns the key that a segment will get, if it continues its track's latest run without a hole.
func (t *Timeline) Next(s *media.Segment) (Key, bool) {
	for _, tr := range t.tracks {
		r := tr.lastRun()
		if tr.ID == s.Track.ID && r != nil && r.takes(s) && r.gapTo(s).Abs() <= jitter {
			return Key{Run: r.id, Time: r.endTime}, true
		}
	}

	return Key{}, false
}

// After returns the entry that follows a key. If there is none, open says whether one may come.
func (t *Timeline) After(key Key) (next *Entry, open bool) {
	tr, r := t.findRun(key.Run)
	if r == nil {
		return nil, false
	}

	if i := r.index(key.Time + 1); i < len(r.entries) {
		return r.entries[i], true
	}

	return nil, r == tr.lastRun() && !t.ended
}

// Start returns the time of the segment of a run where playing would begin: near
// the live edge, or at the start of a recording.
func (t *Timeline) Start(runID int) (uint64, bool) {
	const behind = 4
	_, r := t.findRun(runID)
	switch {
	case r == nil || len(r.entries) == 0:
		return 0, false
	case t.ended:
		return r.entries[0].Time, true
	}

	return r.entries[max(0, len(r.entries)-behind)].Time, true
}

// Init returns the init segment of a run, or nil.
func (t *Timeline) Init(runID int) *media.Init {
	if _, r := t.findRun(runID); r != nil {
		return r.init
	}

	return nil
}

func (t *Timeline) findRun(id int) (*track, *run) {
	for _, tr := range t.tracks {
		for _, r := range slices.Backward(tr.runs) {
			if r.id == id {
				return tr, r
			}
		}
	}

	return nil, nil
}

// Trim drops what ended more than depth before the head, and hands it to dropped.
func (t *Timeline) Trim(depth time.Duration, dropped func(Key, *media.Segment)) {
	if t.current() != nil {
		t.dropBefore(t.horizon-depth, dropped)
	} else if t.newest != nil {
		t.dropBefore(t.newestEnd-depth-2*patience, dropped)
	}
}

// DropOldest drops the segment that ends first, to make room.
func (t *Timeline) DropOldest(dropped func(Key, *media.Segment)) {
	oldest := endOfTime
	for _, tr := range t.tracks {
		for _, r := range tr.runs {
			if len(r.entries) > 0 {
				oldest = min(oldest, r.end(r.entries[0]))
			}
		}
	}

	if oldest != endOfTime {
		t.dropBefore(oldest, dropped)
	}
}

func (t *Timeline) dropBefore(cutoff time.Duration, dropped func(Key, *media.Segment)) {
	for len(t.periods) > 1 && t.periods[1].start <= cutoff {
		t.periods[0] = nil
		t.periods = t.periods[1:]
	}

	for _, tr := range t.tracks {
		for _, r := range tr.runs {
			for len(r.entries) > 0 && r.end(r.entries[0]) <= cutoff {
				dropped(Key{Run: r.id, Time: r.entries[0].Time}, r.entries[0].Segment)
				r.entries[0] = nil
				r.entries = r.entries[1:]
			}
		}

		// The last run stays, to tell a hole from a jump when the track returns.
		last := tr.lastRun()
		tr.runs = slices.DeleteFunc(tr.runs, func(r *run) bool { return len(r.entries) == 0 && r != last })
	}

	t.tracks = slices.DeleteFunc(t.tracks, func(tr *track) bool {
		return tr.isEmpty() && !t.promised(tr, t.newest.Segment.Period) && !t.current().has(tr.lastRun())
	})
}
