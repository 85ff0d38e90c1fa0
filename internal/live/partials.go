package live

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// addPartial cuts what has arrived of a segment, and reports whether that has given a new chunk.
func (w *window) addPartial(arrived *media.Partial, now time.Time) bool {
	key, isKnown := w.keyFor(arrived.Segment)
	if !isKnown {
		return false
	}

	partial := w.partialFor(key)
	before := len(partial.Chunks)
	partial.Cut(arrived.Track.Init.Init, arrived.Fragments)
	if len(partial.Chunks) == before {
		return false
	}

	partial.Duration = arrived.Duration
	w.anchorProvisional(key, partial, now)

	return true
}

// partialFor returns the chunks of a segment.
func (w *window) partialFor(key timeline.Key) *playback.PartialSegment {
	partials := playback.WithPartial(w.partials[key.Run], key.Time)
	w.partials[key.Run] = partials

	return &partials[len(partials)-1]
}

// finishPartial cuts the rest of a segment that is now listed.
func (w *window) finishPartial(key timeline.Key, segment *media.Segment) {
	if next, _ := w.After(key); next == nil && segment.Track.Kind != media.Text {
		fragments, _ := segment.Track.Init.ParseSegment(segment.Data, segment.Time) // reception has parsed the data
		partial := w.partialFor(key)
		partial.Cut(segment.Track.Init.Init, fragments)
		partial.Whole = true
	}
}

// copyOfPartials returns the partial segments for a reader that does not hold the lock.
func (w *window) copyOfPartials() map[int][]playback.PartialSegment {
	copied := make(map[int][]playback.PartialSegment, len(w.partials))
	for run, partials := range w.partials {
		copied[run] = slices.Clone(partials)
	}

	return copied
}

// countChunks brings up to date what the chunks take. They are copies, and so count beside their segments.
func (w *window) countChunks() {
	total := 0
	for _, partials := range w.partials {
		total += playback.SizeOfChunks(partials)
	}

	w.addBytes(total - w.chunkBytes)
	w.chunkBytes = total
}

// sweepPartials drops the chunks that nobody will ask for.
func (w *window) sweepPartials() {
	maps.DeleteFunc(w.partials, func(run int, _ []playback.PartialSegment) bool {
		_, isOpen := w.After(timeline.Key{Run: run, Time: math.MaxUint64 - 1})
		isOpen = isOpen || w.provisionalEntry(run) != nil

		return !isOpen || !w.viewers.wantsChunks(media.KindOf(w.Init(run).Handler))
	})
	w.countChunks()
}
