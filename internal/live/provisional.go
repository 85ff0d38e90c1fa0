package live

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// This file is the fast start. It lets a window be read before its timeline has begun, from a provisional Period.

// isProvisional reports whether there is a provisional Period, with something of its leading track to play.
func (w *window) isProvisional() bool {
	return len(w.provisional.Streams()) > 0 && !w.anchor.lowLatency.IsZero()
}

// noteFirst gives the provisional Period a segment, whole or still arriving, and cuts the Period's whole segments.
func (w *window) noteFirst(segment *media.Segment) {
	w.provisional.Note(&w.Timeline, segment)
	for _, s := range w.provisional.Streams() {
		first := s.Entries[0]
		isCut := slices.ContainsFunc(w.partials[s.Run], func(p playback.PartialSegment) bool { return p.Whole })
		if first.Segment.HasData() && !isCut {
			w.finishPartial(timeline.Key{Run: s.Run, Time: first.Time}, first.Segment)
		}
	}
}

// keyFor returns the key that an arriving segment will get, if that is known.
func (w *window) keyFor(segment *media.Segment) (timeline.Key, bool) {
	if w.hasBegun() {
		return w.Next(segment)
	}

	w.noteFirst(segment)

	return w.provisional.KeyOf(segment)
}

// anchorProvisional assumes that the first chunks of the leading track have come as they were sent.
func (w *window) anchorProvisional(key timeline.Key, partial *playback.PartialSegment, now time.Time) {
	streams := w.provisional.Streams()
	if len(streams) == 0 || streams[0].Run != key.Run || !w.anchor.lowLatency.IsZero() {
		return
	}

	w.anchor.lowLatency = now.Round(0)
	for _, c := range partial.Chunks {
		w.anchor.lowLatency = w.anchor.lowLatency.Add(-c.Length)
	}

	w.updated = now
}

// followProvisional is called for each segment that the timeline has been given.
func (w *window) followProvisional(segment *media.Segment) {
	if w.hasBegun() {
		w.closeProvisional()
	} else {
		w.noteFirst(segment)
	}
}

// closeProvisional ends the provisional Period, if there is one. A timeline that begins otherwise gets other URLs,
// because a URL that a player has had must never stand for other bytes.
func (w *window) closeProvisional() {
	provisional := w.provisional
	w.provisional = timeline.Provisional{}
	if len(provisional.Streams()) == 0 {
		return
	}

	if !provisional.Matches(&w.Timeline) {
		w.token = newToken()
		clear(w.partials)
	}

	if !w.hasBegun() {
		w.anchor.lowLatency = time.Time{}
	}
}

// provisionalEntry returns the one entry of a run of the provisional Period, or nil.
func (w *window) provisionalEntry(run int) *timeline.Entry {
	if _, stream := w.provisional.StreamOf(run); stream != nil {
		return stream.Entries[0]
	}

	return nil
}

// Init is the timeline's, and also knows the provisional Period.
func (w *window) Init(run int) *media.Init {
	if first := w.provisionalEntry(run); first != nil {
		return first.Segment.Track.Init
	}

	return w.Timeline.Init(run)
}

// entriesOf returns a run's entries between two times, and whether the segment at the first time is about to arrive.
// In a provisional Period, the second segment may be asked for before the first is listed.
func (w *window) entriesOf(run int, from, to uint64) (entries []*timeline.Entry, isPending bool) {
	first := w.provisionalEntry(run)
	switch {
	case first == nil:
		_, isPending = w.Find(timeline.Key{Run: run, Time: from})
		return w.Between(run, from, to), isPending
	case from == first.Time && first.Segment.HasData():
		return []*timeline.Entry{first}, false
	}

	return nil, from == first.Time || from == first.End()
}

// Tracks is the timeline's, and also knows the provisional Period, whose tracks have delivered nothing yet.
func (w *window) Tracks() []timeline.Stats {
	if !w.isProvisional() {
		return w.Timeline.Tracks()
	}

	var tracks []timeline.Stats
	for _, s := range w.provisional.Streams() {
		tracks = append(tracks, timeline.Stats{Track: s.Track})
	}

	return tracks
}
