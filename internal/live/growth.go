package live

import (
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// heldGrowths is how many segments of a run keep their chunks. HLS lists the parts of three.
const heldGrowths = 4

// Growth is a segment as chunks, while it arrives and for a little longer.
type Growth struct {
	chunk.Cutter
	// Time is the segment's start as it is or will be listed, and Duration is its expected length. Both are
	// in ticks.
	Time, Duration uint64
	Whole          bool
}

// WantsChunks reports whether a player has lately asked for a service in low latency, or it is being converted.
func (f *Feed) WantsChunks(id media.ServiceID) bool {
	s := f.store.Service(id)
	if s == nil {
		return false
	}

	s.mu.Lock()
	defer s.mu.Unlock()

	return s.wantsChunks(media.Audio) || s.wantsChunks(media.Video)
}

func (s *Service) wantsChunks(kind media.Kind) bool {
	isLately := func(at time.Time) bool { return s.store.clock.Now().Sub(at) < watchTime }
	switch {
	case isLately(s.watchedInLowLatency):
		return true
	case kind == media.Audio:
		return isLately(s.soundWanted)
	}

	return kind == media.Video && isLately(s.pictureWanted)
}

// AddPartial takes what has arrived of a segment, which it copies.
func (f *Feed) AddPartial(id media.ServiceID, p *media.Partial) {
	s := f.store.Service(id)
	if s == nil {
		return
	}

	s.mu.Lock()
	defer s.mu.Unlock()

	if !s.mayDeliver(f, p.Track) || !s.wantsChunks(p.Track.Kind) {
		return
	}

	key, isKnown := s.window.keyFor(p.Segment)
	if !isKnown {
		return
	}

	g := s.window.growthFor(key)
	before := len(g.Chunks)
	g.Cut(p.Track.Init.Init, p.Fragments)
	if len(g.Chunks) > before {
		g.Duration = p.Duration
		s.window.anchorOpening(key, g, s.store.clock.Now())
		s.notify()
	}
}

// countChunks brings up to date what the chunks take. They are copies, and so count beside their segments.
func (s *Service) countChunks() {
	total := 0
	all := slices.AppendSeq(slices.Collect(maps.Values(s.window.growths)), maps.Values(s.window.variantGrowths))
	for _, g := range slices.Concat(all...) {
		for _, c := range g.Chunks {
			total += len(c.Data)
		}
	}

	s.addBytes(total - s.chunkBytes)
	s.chunkBytes = total
}

// growthFor returns the chunks of a segment.
func (w *window) growthFor(key timeline.Key) *Growth {
	growths := withGrowth(w.growths[key.Run], key.Time)
	w.growths[key.Run] = growths

	return &growths[len(growths)-1]
}

// withGrowth returns a run's growths with that of a time last, adding an empty one if there is none. It drops an
// earlier one that never became whole.
func withGrowth(growths []Growth, time uint64) []Growth {
	n := len(growths)
	if n > 0 && growths[n-1].Time == time {
		return growths
	}

	if n > 0 && !growths[n-1].Whole {
		growths = growths[:n-1]
	}

	return append(slices.Clone(growths[max(0, len(growths)-heldGrowths+1):]), Growth{Time: time})
}

// chunksOf returns the chunks of the segment with a time, from the nth on.
func chunksOf(growths []Growth, time uint64, n int) []chunk.Chunk {
	for _, g := range growths {
		if g.Time == time {
			return g.Chunks[min(n, len(g.Chunks)):]
		}
	}

	return nil
}

// finishGrowth cuts the rest of a segment that is now listed.
func (w *window) finishGrowth(key timeline.Key, segment *media.Segment) {
	if next, _ := w.After(key); next == nil && segment.Track.Kind != media.Text {
		fragments, _ := segment.Track.Init.ParseSegment(segment.Data, segment.Time) // reception has checked it
		g := w.growthFor(key)
		g.Cut(segment.Track.Init.Init, fragments)
		g.Whole = true
	}
}

// addGrowths turns a window into one for low latency. watched says that a player asked for it.
func (s *Service) addGrowths(w *Window, watched bool) {
	if s.isPlayback {
		return
	}

	w.Anchor = s.window.lowLatencyAnchor
	w.Growths = map[int][]Growth{}
	if watched {
		s.watchedInLowLatency = s.store.clock.Now()
	}

	for run, growths := range s.window.growths {
		w.Growths[run] = slices.Clone(growths)
	}

	w.VariantGrowths = map[VariantRun][]Growth{}
	for run, growths := range s.window.variantGrowths {
		w.VariantGrowths[run] = slices.Clone(growths)
	}
}

// sweepGrowths drops the chunks that nobody will ask for.
func (s *Service) sweepGrowths() {
	maps.DeleteFunc(s.window.growths, func(run int, _ []Growth) bool {
		_, open := s.window.After(timeline.Key{Run: run, Time: math.MaxUint64 - 1})
		open = open || s.window.foretold(run) != nil
		return !open || !s.wantsChunks(media.KindOf(s.window.Init(run).Handler))
	})
}

// Chunks waits for the chunks of a segment from the nth on. It returns none when there are
// no more, or if the segment has never been cut.
func (r Run) Chunks(ctx context.Context, time uint64, n int, wait bool) (chunks []chunk.Chunk) {
	s := r.Service
	s.await(ctx, wait, func() bool {
		if r.Token != s.window.token || !s.removed.IsZero() {
			return true
		}

		chunks = chunksOf(s.window.growths[r.ID], time, n)

		_, pending := s.window.Find(timeline.Key{Run: r.ID, Time: time})
		return len(chunks) > 0 || !pending
	})

	return chunks
}
