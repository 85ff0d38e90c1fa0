package timeshift

import (
	"math"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// buffer is one channel's time-shift buffer: what its writer has put on disk, followed by the live window. It is safe
// for concurrent use, and never waits for the disk.
type buffer struct {
	live  playback.Source
	depth time.Duration

	mu      sync.Mutex
	splices splices
	// stored is what is on disk, in the buffer's times and numbers. It belongs to the timeline with storedToken.
	stored      timeline.Presentation
	storedToken string
}

func newBuffer(live playback.Source, depth time.Duration) *buffer {
	return &buffer{live: live, depth: depth, splices: splices{depth: depth}}
}

// publish says what the disk holds of the buffer whose first timeline has a token.
func (b *buffer) publish(token string, stored timeline.Presentation) {
	b.mu.Lock()
	defer b.mu.Unlock()

	b.stored = stored
	b.storedToken = token
}

// state is a buffer at one moment.
type state struct {
	splices
	stored timeline.Presentation
	// present is the splice of the live window's timeline, if isLive says that the live window has media.
	present splice
	isLive  bool
}

// note tells the buffer of a live window, and returns the buffer's state with that window in it.
func (b *buffer) note(w *playback.Window) (now state) {
	b.mu.Lock()
	defer b.mu.Unlock()

	if w.HasBegun() {
		now.present, now.isLive = b.splices.note(w)
	}

	now.splices = b.splices
	now.all = slices.Clone(now.all)
	if len(now.all) > 0 && now.all[0].token == b.storedToken {
		now.stored = b.stored
	}

	return now
}

// lookup returns what the disk holds of a run, and the token of the live window's timeline. It reports false for a
// token that is not the buffer's. All timelines of a service number their runs apart, so any of their tokens will do.
func (b *buffer) lookup(run playback.RunID, from, to uint64) (held playback.Held, liveToken string, isKnown bool) {
	b.mu.Lock()
	defer b.mu.Unlock()

	if _, found := b.splices.find(run.Token); !found {
		return held, "", false
	}

	return playback.LookupIn(&b.stored, run.Number, from, to), b.splices.all[len(b.splices.all)-1].token, true
}

// presentation returns the live window's presentation in the buffer's times and numbers, behind what the disk has of
// the time since some time.
func (s *state) presentation(w *playback.Window, since time.Duration) timeline.Presentation {
	if !s.isLive {
		return s.stored
	}

	joined := s.present.shift.Apply(w.Presentation)
	first := joined.Periods[0].Slots[0]
	if len(s.stored.Periods) == 0 || since >= first.Start {
		return joined
	}

	if outage := first.Start - timeline.LastSlot(&s.stored).End; outage > s.depth {
		return joined
	}

	// The writer bridges an outage too, but a player may ask before the writer has seen the outage's end.
	earlier := s.stored
	earlier.Periods = timeline.Bridge(earlier.Periods, first)
	joined = joined.After(&earlier)
	joined.LongestPortion = max(joined.LongestPortion, earlier.LongestPortion)

	return joined
}

// window returns the buffer for a player that began with some timeline. That player keeps that timeline's token, times
// and numbers, and so cannot go back beyond its start.
func (s *state) window(w playback.Window, base splice, since time.Duration) playback.Window {
	all := s.presentation(&w, min(since, math.MaxInt64-base.shift.Time)+base.shift.Time)
	first := sort.Search(len(all.Periods), func(i int) bool { return all.Periods[i].ID >= base.firstPeriod })
	all.Periods = all.Periods[first:]

	if s.isLive {
		w.Anchor = w.Anchor.Add(base.shift.Time - s.present.shift.Time)
	} else {
		w = playback.Window{Anchor: s.anchor.Add(base.shift.Time), Updated: s.updated, Changed: w.Changed}
	}

	w.Presentation = base.shift.Reversed().Apply(all)
	w.Token = base.token
	w.FirstAnchor = base.firstAnchor
	w.PaddedSlot = base.paddedSlot
	if len(s.stored.Periods) > 0 {
		w.Depth = max(w.Depth, s.depth)
	}

	return w
}
