package transcode

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// Chunks waits for the chunks of a segment's conversion from the nth on. It returns none when there are no more, or
// if the segment is converted only as a whole.
func (p *Pool) Chunks(
	ctx context.Context,
	run playback.Run,
	variant string,
	at uint64,
	n int,
	start bool,
) []chunk.Chunk {
	track := converted.Track{Run: run, Variant: variant}
	isConverted := func() bool { return p.Converted.Segment(track, at) != nil }

	held := run.At(at)
	segment := held.SegmentAt(at)
	isEmptyGap := segment != nil && !segment.HasData()
	switch {
	case !start || isEmptyGap || isConverted():
		return p.Converted.Chunks(ctx, track, at, n, false)
	case variant != H264:
		return p.Converted.Chunks(ctx, track, at, n, p.Follow(ctx, run, variant, at) == nil)
	}

	// A job for the picture may end at any segment, and another must then take over.
	var chunks []chunk.Chunk
	_ = p.await(ctx, run, variant, at, true, func(ctx context.Context, j *job) bool { // the whole segment says why not
		chunks = p.Converted.Chunks(ctx, track, at, n, j != nil)
		return len(chunks) > 0 || (j != nil && ctx.Err() == nil) || isConverted()
	})

	return chunks
}

// chunker hands on a converted segment in chunks while it is being made.
type chunker struct{ cutter chunk.Cutter }

// publish takes all that is settled of the segment with a time, and hands on what is new in that.
func (c *chunker) publish(to *converted.Cache, t converted.Track, time uint64, init *media.Init, settled bmff.Segment) {
	before := len(c.cutter.Chunks)
	c.cutter.Cut(init.Init, settled)
	for n, next := range c.cutter.Chunks[before:] {
		to.AddChunk(t, time, before+n, next)
	}
}
