package live

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// This file lets a window be read before its timeline has begun, from what the opening foretells.

func (w *window) hasBegun() bool {
	_, begun := w.Head()
	return begun
}

// isOpening reports whether there is an opening, with something of its leading track to play.
func (w *window) isOpening() bool {
	return len(w.opening.Streams()) > 0 && !w.lowLatencyAnchor.IsZero()
}

// noteFirst tells the opening of a segment, whole or still arriving, and cuts those of its segments that are whole.
func (w *window) noteFirst(segment *media.Segment) {
	w.opening.Note(&w.Timeline, segment)
	for _, s := range w.opening.Streams() {
		first := s.Entries[0]
		isCut := slices.ContainsFunc(w.growths[s.Run], func(g Growth) bool { return g.Whole })
		if first.Segment.HasData() && !isCut {
			w.finishGrowth(timeline.Key{Run: s.Run, Time: first.Time}, first.Segment)
		}
	}
}

// keyFor returns the key that an arriving segment will get, if that is known.
func (w *window) keyFor(segment *media.Segment) (timeline.Key, bool) {
	if w.hasBegun() {
		return w.Next(segment)
	}

	w.noteFirst(segment)

	return w.opening.KeyOf(segment)
}

// anchorOpening takes the first chunks of the leading track to have come as they were sent.
func (w *window) anchorOpening(key timeline.Key, g *Growth, now time.Time) {
	streams := w.opening.Streams()
	if len(streams) == 0 || streams[0].Run != key.Run || !w.lowLatencyAnchor.IsZero() {
		return
	}

	w.lowLatencyAnchor = now.Round(0)
	for _, c := range g.Chunks {
		w.lowLatencyAnchor = w.lowLatencyAnchor.Add(-c.Length)
	}

	w.updated = now
}

// followOpening is called for each segment that the timeline has been given.
func (s *Service) followOpening(segment *media.Segment) {
	if s.window.hasBegun() {
		s.closeOpening()
	} else {
		s.window.noteFirst(segment)
	}
}

// closeOpening ends the opening, if there is one. A timeline that has not begun as foretold gets other URLs, because
// those that were given out must never stand for other bytes.
func (s *Service) closeOpening() {
	w := s.window
	opening := w.opening
	w.opening = timeline.Opening{}
	if len(opening.Streams()) == 0 {
		return
	}

	if !opening.CameTrue(&w.Timeline) {
		w.token = newToken()
		clear(w.growths)
		clear(w.variantGrowths)
		clear(w.converted)
	}

	if !w.hasBegun() {
		w.lowLatencyAnchor = time.Time{}
	}

	s.releaseStrayVariants()
}

// foretold returns the one entry of a foretold run, or nil.
func (w *window) foretold(run int) *timeline.Entry {
	if _, stream := w.opening.StreamOf(run); stream != nil {
		return stream.Entries[0]
	}

	return nil
}

// Init is the timeline's, and also knows the opening.
func (w *window) Init(run int) *media.Init {
	if first := w.foretold(run); first != nil {
		return first.Segment.Track.Init
	}

	return w.Timeline.Init(run)
}

// Find is the timeline's, and also knows the opening. What follows the first segment may be asked for before that is
// listed.
func (w *window) Find(key timeline.Key) (segment *media.Segment, pending bool) {
	first := w.foretold(key.Run)
	switch {
	case first == nil:
		return w.Timeline.Find(key)
	case key.Time == first.Time && first.Segment.HasData():
		return first.Segment, false
	}

	return nil, key.Time == first.Time || key.Time == first.End()
}

// Start is the timeline's, and also knows the opening.
func (w *window) Start(run int) (uint64, bool) {
	if first := w.foretold(run); first != nil {
		return first.Time, true
	}

	return w.Timeline.Start(run)
}

// Tracks is the timeline's, and also knows the opening, whose tracks have delivered nothing yet.
func (w *window) Tracks() []timeline.Stats {
	if !w.isOpening() {
		return w.Timeline.Tracks()
	}

	var tracks []timeline.Stats
	for _, s := range w.opening.Streams() {
		tracks = append(tracks, timeline.Stats{Track: s.Track})
	}

	return tracks
}

// addOpening puts the opening, if there is one, into a window that has its chunks.
func (s *Service) addOpening(w *Window) {
	if s.window.isOpening() {
		w.Presentation = s.window.opening.Presentation
		w.IsOpening = true
	}
}

// PeekEarly is Peek, with the opening of a window that has not begun.
func (s *Service) PeekEarly() (Window, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()

	w := s.snapshotWindow()
	s.addGrowths(&w, false)
	s.addOpening(&w)

	return w, s.nextChange()
}
