package timeline

import (
	"slices"
	"sort"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Find returns the segment with the given key. For a segment that has not arrived, pending says whether the run is
// about to deliver that segment.
func (t *Timeline) Find(key Key) (segment *media.Segment, pending bool) {
	r := t.runs[key.Run]
	if r == nil {
		return nil, false
	}

	if i := r.index(key.Time); i < len(r.entries) && r.entries[i].Time == key.Time {
		return r.entries[i].Segment, false
	}

	return nil, key.Time >= r.end && key.Time-r.end <= r.span(maxSkew) && t.isOpen(r)
}

// isOpen reports whether a run may get more entries.
func (t *Timeline) isOpen(r *run) bool { return !t.ended && slices.Contains(t.unsettled, r) }

// Between returns the entries of a run that overlap a stretch of its time.
func (t *Timeline) Between(runID int, from, to uint64) []*Entry {
	r := t.runs[runID]
	if r == nil {
		return nil
	}

	return slices.Clone(Overlapping(r.entries, from, to))
}

// Overlapping returns those of some entries in order that overlap a stretch of time.
func Overlapping(entries []*Entry, from, to uint64) []*Entry {
	first := sort.Search(len(entries), func(i int) bool { return entries[i].End() > from })
	end := sort.Search(len(entries), func(i int) bool { return entries[i].Time >= to })

	return entries[first:max(first, end)]
}

// Next returns the key that a segment will get, if it continues its track's latest run without a hole.
func (t *Timeline) Next(s *media.Segment) (Key, bool) {
	if t.current() == nil {
		return Key{}, false
	}

	for _, r := range t.current().runs {
		gap := max(s.Time, r.end) - min(s.Time, r.end)
		if r.owner.ID == s.Track.ID && r.begun && r.takes(s, r.offset) && gap <= r.span(jitter) {
			return Key{Run: r.id, Time: r.end}, true
		}
	}

	return Key{}, false
}

// After returns the entry that follows a key, passing over gaps. If there is none, open says whether one may
// come.
func (t *Timeline) After(key Key) (next *Entry, open bool) {
	r := t.runs[key.Run]
	if r == nil {
		return nil, false
	}

	for _, e := range r.entries[r.index(key.Time+1):] {
		if !e.IsGap {
			return e, true
		}
	}

	return nil, t.isOpen(r)
}

// Init returns the init segment of a run, or nil.
func (t *Timeline) Init(runID int) *media.Init {
	if r := t.runs[runID]; r != nil {
		return r.like.Track.Init
	}

	return nil
}
