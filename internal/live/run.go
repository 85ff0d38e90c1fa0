package live

import (
	"context"
	"errors"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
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

// Init returns the run's init segment.
func (r Run) Init() (*media.Init, error) { return r.Service.Init(r.Token, r.ID) }

// Segment returns the segment that is listed at a time.
func (r Run) Segment(ctx context.Context, time uint64, wait bool) (*media.Segment, error) {
	return r.Service.Segment(ctx, r.Token, timeline.Key{Run: r.ID, Time: time}, wait)
}

// Between returns the entries that were listed for a stretch of the run's time, gaps among them. It returns none
// unless they are all still held.
func (r Run) Between(from, to uint64) (entries []*timeline.Entry) {
	s := r.Service
	s.mu.Lock()
	defer s.mu.Unlock()

	for _, retired := range s.retired {
		if retired.token == r.Token && retired.key.Run == r.ID {
			entries = append(entries, retired.Entry)
		}
	}

	entries = timeline.Overlapping(entries, from, to)
	if r.Token == s.window.token {
		entries = append(entries, s.window.Between(r.ID, from, to)...)
	}

	covers := func() bool { return len(entries) > 0 && entries[0].Time <= from && entries[len(entries)-1].End() >= to }
	if stream := s.pastStream(r.Token, r.ID); stream != nil && !covers() {
		entries = slices.Clone(timeline.Overlapping(stream.WithGaps, from, to))
	}

	if !covers() {
		return nil
	}

	return entries
}

// After waits for the first entry that is listed after a time.
func (r Run) After(ctx context.Context, time uint64) (next *timeline.Entry, err error) {
	open := true
	for next == nil && open && ctx.Err() == nil {
		r.Service.await(ctx, true, func() bool {
			open = r.Token == r.Service.window.token && r.Service.removed.IsZero()
			if open {
				next, open = r.Service.window.After(timeline.Key{Run: r.ID, Time: time})
			}

			return next != nil || !open
		})
	}

	if next == nil {
		return nil, errors.Join(errRunEnded, ctx.Err())
	}

	return next, nil
}

// Start returns the time of the segment that a new viewer is likely to begin with.
func (r Run) Start() (uint64, error) {
	r.Service.mu.Lock()
	defer r.Service.mu.Unlock()

	if time, ok := r.Service.window.Start(r.ID); ok && r.Token == r.Service.window.token {
		return time, nil
	}

	if stream := r.Service.pastStream(r.Token, r.ID); stream != nil && len(stream.Entries) > 0 {
		return stream.Entries[0].Time, nil
	}

	return 0, ErrNotFound
}
