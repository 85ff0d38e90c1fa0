package playback

import (
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
)

// heldPartials is how many segments of a run keep their chunks. HLS lists the parts of three.
const heldPartials = 4

// PartialSegment is a segment as chunks, while it arrives and for a little longer.
type PartialSegment struct {
	chunk.Cutter
	// Time is the segment's start as it is or will be listed, and Duration is its expected length. Both are in ticks.
	Time, Duration uint64
	Whole          bool
}

// WithPartial returns a run's partial segments with the one that starts at a time last, and adds that one if it is new.
// An earlier segment that never became whole is dropped.
func WithPartial(partials []PartialSegment, time uint64) []PartialSegment {
	n := len(partials)
	if n > 0 && partials[n-1].Time == time {
		return partials
	}

	if n > 0 && !partials[n-1].Whole {
		partials = partials[:n-1]
	}

	kept := partials[max(0, len(partials)-heldPartials+1):]

	return append(slices.Clone(kept), PartialSegment{Time: time})
}

// ChunksAt returns the chunks of the partial segment that starts at a time.
func ChunksAt(partials []PartialSegment, time uint64) []chunk.Chunk {
	for _, p := range partials {
		if p.Time == time {
			return p.Chunks
		}
	}

	return nil
}

// SizeOfChunks returns how much memory the chunks of some partial segments take.
func SizeOfChunks(partials []PartialSegment) (bytes int) {
	for _, p := range partials {
		for _, c := range p.Chunks {
			bytes += len(c.Data)
		}
	}

	return bytes
}
