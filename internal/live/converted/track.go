package converted

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
)

// presentation holds the conversions of one timeline.
type presentation struct {
	tracks map[playback.VariantRun]*track
	// ofDisk lists the conversions of segments on disk, the oldest first, and diskBytes is their size.
	ofDisk    []diskConversion
	diskBytes int
	changed   playback.Notifier
	usedAt    time.Time
}

// track holds the conversions of one run in one variant.
type track struct {
	// run is asked whether the segments are still held.
	run      playback.Run
	segments map[uint64][]byte
	// inWindow holds the times of the segments whose originals are in memory, in order.
	inWindow []uint64
	// reached is a time just after the start of the latest whole segment.
	reached uint64

	partials   []playback.PartialSegment
	chunkBytes int
	chunkedAt  time.Time
}

func (p *presentation) trackFor(t Track) *track {
	own := p.tracks[t.key()]
	if own == nil {
		own = &track{segments: map[uint64][]byte{}}
		p.tracks[t.key()] = own
	}

	own.run = t.Run

	return own
}

func (p *presentation) progress() playback.Conversions {
	progress := playback.Conversions{
		Reached:  map[playback.VariantRun]uint64{},
		Partials: map[playback.VariantRun][]playback.PartialSegment{},
		Changed:  p.changed.Next(),
	}

	for key, t := range p.tracks {
		progress.Reached[key] = t.reached
		if len(t.partials) > 0 {
			progress.Partials[key] = slices.Clone(t.partials)
		}
	}

	return progress
}

// add stores a whole segment, and reports false if the track already has one for that time.
func (t *track) add(time uint64, data []byte) bool {
	if t.segments[time] != nil {
		return false
	}

	t.segments[time] = data
	t.reached = max(t.reached, time+1)
	for i := range t.partials {
		if t.partials[i].Time == time {
			t.partials[i].Whole = true
		}
	}

	return true
}

// addChunk reports false for a chunk that does not continue the track's latest partial segment or begin a later one.
func (t *track) addChunk(time uint64, n int, next chunk.Chunk) bool {
	if len(t.partials) > 0 && t.partials[len(t.partials)-1].Time > time {
		return false
	}

	if n == 0 {
		t.partials = playback.WithPartial(t.partials, time)
	}

	if len(t.partials) == 0 {
		return false
	}

	latest := &t.partials[len(t.partials)-1]
	if latest.Time != time || len(latest.Chunks) != n {
		return false
	}

	latest.Chunks = append(latest.Chunks, next)

	return true
}
