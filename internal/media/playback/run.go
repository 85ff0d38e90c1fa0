package playback

import (
	"context"
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Run reads the segments that share one init segment, from any source.
type Run struct {
	Source Source
	ID     RunID
}

// Init returns the run's init segment.
func (r Run) Init() (*media.Init, error) {
	init := r.Source.Lookup(r.ID, 0, 0).Init
	if init == nil {
		return nil, fault.ErrNotFound
	}

	return init, nil
}

// At returns what the source holds of the segment that starts at a time.
func (r Run) At(time uint64) Held { return r.Source.Lookup(r.ID, time, time+1) }

// Segment returns the segment that is listed at a time, with its data. With wait, it waits for a segment that is
// about to arrive. A segment that the disk does not give back is not found, and the error also has the cause.
func (r Run) Segment(ctx context.Context, time uint64, wait bool) (*media.Segment, error) {
	held := r.await(ctx, time, wait, func(*Held) bool { return false })
	segment := held.SegmentAt(time)
	if segment == nil {
		return nil, fault.ErrNotFound
	}

	loaded, err := segment.Load()
	if err != nil {
		return nil, errors.Join(fault.ErrNotFound, err)
	}

	return loaded, nil
}

// Chunks returns the chunks of a segment from the nth on. With wait, it waits for the nth. It returns none when the
// segment has no more, or has never been cut.
func (r Run) Chunks(ctx context.Context, time uint64, n int, wait bool) []chunk.Chunk {
	held := r.await(ctx, time, wait, func(h *Held) bool { return len(h.Chunks) > n })
	return held.Chunks[min(n, len(held.Chunks)):]
}

// await looks a segment up after each change of the source, until the segment has arrived or enough of it has.
func (r Run) await(ctx context.Context, at uint64, wait bool, isEnough func(*Held) bool) Held {
	var timeout <-chan time.Time
	for {
		held := r.At(at)
		if !wait || held.Arrival == nil || isEnough(&held) {
			return held
		}

		if timeout == nil {
			timeout = held.Arrival.Timeout()
		}

		select {
		case <-held.Arrival.Changed:
		case <-timeout:
			wait = false
		case <-ctx.Done():
			return held
		}
	}
}

// Between returns the entries that were listed for a stretch of the run's time, gaps among them. It returns none
// unless they are all still held.
func (r Run) Between(from, to uint64) []*timeline.Entry {
	held := r.Source.Lookup(r.ID, from, to)
	if !held.Covers(from, to) {
		return nil
	}

	return held.Entries
}

// SizeOnDisk returns how much memory it takes to read a segment, which is none for a segment in memory.
func (r Run) SizeOnDisk(time uint64) int {
	held := r.At(time)
	if segment := held.SegmentAt(time); segment != nil && segment.Stored != nil {
		return segment.Size
	}

	return 0
}

// Start returns the time of the segment that a new viewer is likely to begin with.
func (r Run) Start() (uint64, error) {
	// Players start about this many segments behind the live edge.
	const behind = 4

	w := r.Source.Peek(Newest)
	_, stream := w.StreamOf(r.ID.Number)
	isNearEdge := stream != nil && !w.Ended && !w.PlaysFromStart
	if stream == nil {
		w = r.Source.Peek(Interest{})
		_, stream = w.StreamOf(r.ID.Number)
	}

	switch {
	case stream == nil || len(stream.Entries) == 0 || w.Token != r.ID.Token:
		return 0, fault.ErrNotFound
	case isNearEdge:
		return stream.Entries[max(0, len(stream.Entries)-behind)].Time, nil
	}

	return stream.Entries[0].Time, nil
}
