package cache

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// errRunEnded reports that a run has no further segment and will get none.
var errRunEnded = errors.New("the run has ended")

// Run reads the segments that share one init segment, one after another.
type Run struct {
	Service *Service
	Token   string
	ID      int
}

func (r Run) reader() playback.Run {
	return playback.Run{Source: r.Service.source(true), ID: playback.RunID{Token: r.Token, Number: r.ID}}
}

// Init returns the run's init segment.
func (r Run) Init() (*media.Init, error) { return r.reader().Init() }

// Segment returns the segment that is listed at a time.
func (r Run) Segment(ctx context.Context, time uint64, wait bool) (*media.Segment, error) {
	return r.reader().Segment(ctx, time, wait)
}

// Chunks waits for the chunks of a segment from the nth on. It returns none when there are no more, or if the segment
// has never been cut.
func (r Run) Chunks(ctx context.Context, time uint64, n int, wait bool) []chunk.Chunk {
	return r.reader().Chunks(ctx, time, n, wait)
}

// Between returns the entries that were listed for a stretch of the run's time, gaps among them. It returns none
// unless they are all still held.
func (r Run) Between(from, to uint64) []*timeline.Entry {
	return slices.Clone(r.reader().Between(from, to))
}

// Start returns the time of the segment that a new viewer is likely to begin with.
func (r Run) Start() (uint64, error) { return r.reader().Start() }

// After waits for the first entry that is listed after a time.
func (r Run) After(ctx context.Context, time uint64) (*timeline.Entry, error) {
	run := r.reader()
	for ctx.Err() == nil {
		entries := run.Source.Lookup(run.ID, 0, math.MaxUint64).Entries
		isNext := func(e *timeline.Entry) bool { return e.Time > time && !e.IsGap }
		if next := slices.IndexFunc(entries, isNext); next >= 0 {
			return entries[next], nil
		}

		end := time
		if len(entries) > 0 {
			end = entries[len(entries)-1].End()
		}

		switch held := run.Source.Lookup(run.ID, end, math.MaxUint64); {
		case len(held.Entries) > 0:
		case held.Arrival == nil:
			return nil, errRunEnded
		default:
			select {
			case <-held.Arrival.Changed:
			case <-ctx.Done():
			}
		}
	}

	return nil, errors.Join(errRunEnded, ctx.Err())
}
