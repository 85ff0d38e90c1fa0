// Package playback is what every view reads. The live window, the time-shift buffer and a recording are each a Source,
// and no view can tell which of them it has.
package playback

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Source holds a presentation and its segments. A Source is safe for concurrent use, and can be compared with ==.
type Source interface {
	// Window returns the presentation for a player, or an UnplayableError.
	Window(ctx context.Context, request Request) (Window, error)
	// Peek returns what is held now, for a conversion or a recorder. It never waits, and counts as no viewer.
	Peek(interest Interest) Window
	// Lookup returns what is held of a run between two of the run's times.
	Lookup(run RunID, from, to uint64) Held
}

// Request is how a player asks for a window.
type Request struct {
	Mode Mode
	// Wait counts the player as a viewer, and waits for a channel that is still tuning.
	Wait bool
	// Decrypts is true for a player that can play an encrypted service.
	Decrypts bool
}

// Interest is what the caller of Peek needs. The zero value is all that the source holds.
type Interest struct {
	// Since lets the source leave out what is on disk and ends before this time of the presentation.
	Since time.Duration
	// ChunksOf, if set, has the tracks of a kind cut into chunks while they arrive, for the next seconds.
	ChunksOf media.Kind
}

// Newest is the Interest of a reader that keeps up with the air. Its cost does not grow with a time-shift buffer.
var Newest = Interest{Since: math.MaxInt64}

// RunID names the segments of one track that share an init segment.
type RunID struct {
	// Token tells one timeline from all others, also across restarts.
	Token  string
	Number int
}

// Held is what a source has of a stretch of one run.
type Held struct {
	// Init is nil if the source does not know the run.
	Init *media.Init
	// Entries are those that overlap the stretch, gaps among them.
	Entries []*timeline.Entry
	// Chunks are those of the segment at the stretch's start, if that segment is being cut or lately was.
	Chunks []chunk.Chunk
	// Arrival is nil unless the segment at the stretch's start is about to arrive.
	Arrival *Arrival
}

// Arrival lets a reader wait for a segment.
type Arrival struct {
	// Changed is closed when the source has more.
	Changed <-chan struct{}
	// Timeout starts the timer after which the segment is no longer worth waiting for.
	Timeout func() <-chan time.Time
}

// LookupIn is Source.Lookup for a presentation of which nothing is arriving.
func LookupIn(p *timeline.Presentation, run int, from, to uint64) Held {
	_, stream := p.StreamOf(run)
	if stream == nil {
		return Held{}
	}

	return Held{Init: stream.Track.Init, Entries: timeline.Overlapping(stream.WithGaps, from, to)}
}

// SegmentAt returns the segment that is listed at a time, or nil. Its data may be on disk.
func (h *Held) SegmentAt(time uint64) *media.Segment {
	for _, entry := range h.Entries {
		if entry.Time == time {
			return entry.Segment
		}
	}

	return nil
}

// Covers reports whether the entries reach from one time to another.
func (h *Held) Covers(from, to uint64) bool {
	return len(h.Entries) > 0 && h.Entries[0].Time <= from && h.Entries[len(h.Entries)-1].End() >= to
}

// After returns what is held with the entries in front that only an older part of the same timeline has.
func (h Held) After(older Held) Held {
	earlier := older.Entries
	if len(h.Entries) > 0 {
		count := sort.Search(len(earlier), func(i int) bool { return earlier[i].Time >= h.Entries[0].Time })
		earlier = earlier[:count]
	}

	h.Init = cmp.Or(h.Init, older.Init)
	h.Entries = slices.Concat(earlier, h.Entries)

	return h
}

// UnplayableError says why a service has no presentation.
type UnplayableError struct{ State media.State }

func (e UnplayableError) Error() string { return e.State.Explain() }
