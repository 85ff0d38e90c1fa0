// Package chunk cuts a segment into CMAF chunks while its samples arrive.
package chunk

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// Longest is how long a chunk lasts at most, unless one sample lasts longer.
const Longest = 110 * time.Millisecond

// Chunk is a movie fragment of a few samples.
type Chunk struct {
	Data        []byte
	Length      time.Duration
	Independent bool // it starts with a sync sample
}

// Cutter cuts one segment. The zero value is ready to use.
type Cutter struct {
	// Chunks only grows, and what is in it never changes.
	Chunks []Chunk
	next   uint64 // the decode time that the chunks have reached
}

// After returns a Cutter that goes on from some chunks, which end at a decode time.
func After(chunks []Chunk, end uint64) Cutter { return Cutter{Chunks: slices.Clip(chunks), next: end} }

// Cut adds the chunks that can be made, up to the first sample that is not all there.
func (c *Cutter) Cut(init *bmff.Init, fragments bmff.Segment) {
	limit := uint64(media.Ticks(Longest, init.Timescale))
	for i := range fragments {
		f := &fragments[i]
		from := 0
		start := f.DecodeTime
		at := f.DecodeTime
		for n := range f.Samples {
			s := &f.Samples[n]
			if len(s.Data) < int(s.Size) {
				return
			}

			at += uint64(s.Duration)
			if at <= c.next {
				from = n + 1
				start = at
			} else if n == len(f.Samples)-1 || at+uint64(f.Samples[n+1].Duration)-start > limit {
				c.add(init, f.Slice(from, n+1, start))
				from = n + 1
				start = at
				c.next = at
			}
		}
	}
}

func (c *Cutter) add(init *bmff.Init, f bmff.Fragment) {
	f.Sequence = uint32(len(c.Chunks) + 1)
	c.Chunks = append(c.Chunks, Chunk{
		Data:        bmff.Segment{f}.Marshal(init.TrackID),
		Length:      media.Duration(int64(f.Duration()), init.Timescale),
		Independent: f.Samples[0].IsSync(),
	})
}
