package cache

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/live/released"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Growth is a segment as chunks, while it arrives and for a little longer.
//
// Deprecated: Use Run.Chunks.
type Growth = playback.PartialSegment

// VariantRun names a run in the form that a conversion gives it.
//
// Deprecated: Only the gateway's conversions need this.
type VariantRun = playback.VariantRun

func (s *Service) conversions() *converted.Cache { return s.live().Store().Conversions() }

func (r Run) track(variant string) converted.Track {
	return converted.Track{Run: r.reader(), Variant: variant}
}

func (s *Service) peek(source playback.Source) (Window, <-chan struct{}) {
	w := source.Peek(playback.Interest{})
	w.Conversions = s.conversions().Progress(w.Token)

	return released.FromPlayback(&w), w.Changed
}

// withoutProvisional empties a window whose first segments are still arriving.
func withoutProvisional(w Window, changed <-chan struct{}) (Window, <-chan struct{}) {
	if w.IsOpening {
		w.Presentation = timeline.Presentation{}
		w.IsOpening = false
	}

	return w, changed
}

// Peek returns the window with its chunks, and a channel that is closed at its next change. It counts as no viewer.
//
// Deprecated: Use Window.
func (s *Service) Peek() (Window, <-chan struct{}) {
	return withoutProvisional(s.peek(s.source(false)))
}

// PeekEarly is Peek, with the first segments of a window that has not begun.
//
// Deprecated: Use Window with Early.
func (s *Service) PeekEarly() (Window, <-chan struct{}) { return s.peek(s.source(false)) }

// WantSoundInChunks has the service's sound cut into chunks while it arrives, for a while from now.
//
// Deprecated: Only the gateway's conversions need this.
func (s *Service) WantSoundInChunks() {
	s.live().Source().Peek(playback.Interest{ChunksOf: media.Audio})
}

// WantPictureInChunks has the service's picture cut into chunks while it arrives, for a while from now.
//
// Deprecated: Only the gateway's conversions need this.
func (s *Service) WantPictureInChunks() {
	s.live().Source().Peek(playback.Interest{ChunksOf: media.Video})
}

// Variant returns the conversion of a segment, or nil if there is none. With wait, it waits a while for one.
//
// Deprecated: Only the gateway's conversions need this.
func (r Run) Variant(ctx context.Context, variant string, time uint64, wait bool) []byte {
	if wait {
		return r.Service.conversions().AwaitSegment(ctx, r.track(variant), time)
	}

	return r.Service.conversions().Segment(r.track(variant), time)
}

// KeepVariant stores the conversion of a segment for as long as the segment is held.
//
// Deprecated: Only the gateway's conversions need this.
func (r Run) KeepVariant(variant string, time uint64, data []byte) {
	r.Service.conversions().Keep(r.track(variant), time, data)
}

// AddVariantChunk appends the nth chunk of a segment's conversion.
//
// Deprecated: Only the gateway's conversions need this.
func (r Run) AddVariantChunk(variant string, time uint64, n int, c chunk.Chunk) {
	r.Service.conversions().AddChunk(r.track(variant), time, n, c)
}

// VariantChunks waits for the chunks of a segment's conversion from the nth on. It returns none when there are no
// more.
//
// Deprecated: Only the gateway's conversions need this.
func (r Run) VariantChunks(ctx context.Context, variant string, time uint64, n int, wait bool) []chunk.Chunk {
	return r.Service.conversions().Chunks(ctx, r.track(variant), time, n, wait)
}
