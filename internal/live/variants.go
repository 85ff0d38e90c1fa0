package live

import (
	"context"
	"maps"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// VariantRun names a run in the form that a conversion gives it.
type VariantRun struct {
	Run     int
	Variant string
}

// variantKey names a listed segment of any timeline.
type variantKey struct {
	token string
	timeline.Key
}

// Peek returns the window as it is, with the chunks of what is arriving, and a channel that is closed at its next
// change. It is for a conversion, and so counts as no viewer.
func (s *Service) Peek() (Window, <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()

	w := s.snapshotWindow()
	s.addGrowths(&w, false)
	return w, s.nextChange()
}

// WantSoundInChunks has the service's sound cut into chunks while it arrives, for a while from now.
func (s *Service) WantSoundInChunks() {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.soundWanted = s.store.clock.Now()
}

// WantPictureInChunks has the service's picture cut into chunks while it arrives, for a while from now.
func (s *Service) WantPictureInChunks() {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.pictureWanted = s.store.clock.Now()
}

// Variant returns the conversion of a segment, or nil if there is none. With wait, it waits a while for one.
func (r Run) Variant(ctx context.Context, variant string, time uint64, wait bool) (data []byte) {
	r.Service.await(ctx, wait, func() bool {
		data = r.Service.variants[r.keyOf(time)][variant]
		if data == nil {
			data = r.Service.pastVariant(r.keyOf(time), variant)
		}

		return data != nil
	})

	return data
}

func (r Run) keyOf(time uint64) variantKey {
	return variantKey{token: r.Token, Key: timeline.Key{Run: r.ID, Time: time}}
}

// KeepVariant stores the conversion of a segment for as long as the segment is held. The first one stays, because
// published bytes never change.
func (r Run) KeepVariant(variant string, time uint64, data []byte) {
	r.Service.keepVariant(r.keyOf(time), variant, data)
	r.Service.store.makeRoom()
}

func (s *Service) keepVariant(key variantKey, variant string, data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if !s.holds(key) {
		s.keepPastVariant(key, variant, data)
		return
	}

	if s.variants[key][variant] != nil {
		return
	}

	if s.variants[key] == nil {
		s.variants[key] = map[string][]byte{}
	}

	s.variants[key][variant] = data
	s.addBytes(len(data))

	if key.token == s.window.token {
		run := VariantRun{Run: key.Run, Variant: variant}
		s.window.converted[run] = max(s.window.converted[run], key.Time+1)
		for i, g := range s.window.variantGrowths[run] {
			s.window.variantGrowths[run][i].Whole = g.Whole || g.Time == key.Time
		}
	}

	s.notify()
}

func (s *Service) holds(key variantKey) bool {
	if segment, _ := s.window.Find(key.Key); segment != nil && key.token == s.window.token {
		return true
	}

	return s.findRetired(func(r retiredSegment) bool { return r.token == key.token && r.key == key.Key }) != nil
}

// release frees a segment's bytes, and those of its conversions.
func (s *Service) release(token string, key timeline.Key, entry *timeline.Entry) {
	s.addBytes(-entry.Segment.Size)
	for variant, data := range s.variants[variantKey{token: token, Key: key}] {
		s.addBytes(-len(data))
		s.keepPastVariant(variantKey{token: token, Key: key}, variant, data)
	}

	delete(s.variants, variantKey{token: token, Key: key})
}

// AddVariantChunk appends the nth chunk of a segment's conversion, if low latency is wanted and it has all before.
func (r Run) AddVariantChunk(variant string, time uint64, n int, c chunk.Chunk) {
	s := r.Service
	s.mu.Lock()
	defer s.mu.Unlock()

	run := VariantRun{Run: r.ID, Variant: variant}
	growths := s.window.variantGrowths[run]
	isLatest := len(growths) == 0 || growths[len(growths)-1].Time <= time
	if r.Token != s.window.token || !isLatest {
		return
	}

	if n == 0 {
		growths = withGrowth(growths, time)
		s.window.variantGrowths[run] = growths
	}

	if last := len(growths) - 1; last >= 0 && growths[last].Time == time && len(growths[last].Chunks) == n {
		growths[last].Chunks = append(growths[last].Chunks, c)
		s.notify()
	}
}

// VariantChunks waits for the chunks of a segment's conversion from the nth on. It returns none when there are
// no more.
func (r Run) VariantChunks(ctx context.Context, variant string, time uint64, n int, wait bool) (chunks []chunk.Chunk) {
	s := r.Service
	s.await(ctx, wait, func() bool {
		if r.Token != s.window.token || !s.removed.IsZero() {
			return true
		}

		chunks = chunksOf(s.window.variantGrowths[VariantRun{Run: r.ID, Variant: variant}], time, n)
		segment, pending := s.window.Find(timeline.Key{Run: r.ID, Time: time})
		isToCome := (segment != nil || pending) && s.variants[r.keyOf(time)][variant] == nil

		return len(chunks) > 0 || !isToCome
	})

	return chunks
}

// sweepVariants forgets what is noted of the conversions of runs that have left the window.
func (s *Service) sweepVariants() {
	hasLeft := func(run VariantRun) bool { return s.window.Init(run.Run) == nil }
	maps.DeleteFunc(s.window.converted, func(run VariantRun, _ uint64) bool { return hasLeft(run) })
	maps.DeleteFunc(s.window.variantGrowths, func(run VariantRun, _ []Growth) bool {
		return hasLeft(run) || !s.wantsChunks(media.KindOf(s.window.Init(run.Run).Handler))
	})
}

// releaseStrayVariants frees the conversions of segments that were foretold and have not been listed.
func (s *Service) releaseStrayVariants() {
	for key, conversions := range s.variants {
		if s.holds(key) {
			continue
		}

		for _, data := range conversions {
			s.addBytes(-len(data))
		}

		delete(s.variants, key)
	}
}
