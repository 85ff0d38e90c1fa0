package live

import (
	"cmp"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// silenceTime is how long a service may go without a segment, beyond the segments' own length.
const silenceTime = 10 * time.Second

// Service joins the parts that make up one service under one lock, and derives its state from them. Feeds write to it,
// and players read it through its Source.
type Service struct {
	store *Store

	mu      sync.Mutex
	listing listing
	arbiter arbiter
	tuner   tunerState
	viewers viewers
	window  *window
	changed playback.Notifier

	// ended is true once the service's input has, as a capture does.
	ended bool
	// lastSegmentAt is when a segment last arrived, or else when the service appeared.
	lastSegmentAt time.Time
	// segmentLength is the duration of the last segment.
	segmentLength time.Duration
}

// Snapshot describes a service at one moment.
type Snapshot struct {
	*media.Service
	// Input is the name of the input that delivers the service, or "" if none has.
	Input string
	// Now is the time by that input's clock.
	Now    time.Time
	State  media.State
	Tracks []timeline.Stats
}

func newService(store *Store) *Service {
	s := &Service{
		store:         store,
		arbiter:       arbiter{tracks: map[string]trackFeed{}, generations: map[*Feed]int{}},
		viewers:       viewers{clock: store.clock, conversionChunksAt: map[media.Kind]time.Time{}},
		lastSegmentAt: store.clock.Now(),
	}

	s.window = newWindow(store, &s.viewers)

	return s
}

// Snapshot describes the service, or returns false if the SLT has dropped it.
func (s *Service) Snapshot() (Snapshot, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()

	snapshot := Snapshot{
		Service: s.tuner.describe(s.listing.infoWithFallback()),
		Now:     s.inputTime(),
		State:   s.state(),
		Tracks:  s.window.Tracks(),
	}

	if feed := cmp.Or(s.tuner.feed, s.listing.feed); feed != nil {
		snapshot.Input = feed.name
	}

	return snapshot, !s.listing.isRemoved()
}

// Store returns the store that holds the service.
func (s *Service) Store() *Store { return s.store }

// KeepWatched has the service count as watched, for a caller that needs its media without asking for its window.
func (s *Service) KeepWatched() {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.viewers.noteViewer()
}

// Locate converts a Position on the air to a time in the presentation. It reports false before the presentation has
// begun.
func (s *Service) Locate(position time.Duration) (time.Duration, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.window.Locate(position)
}

func (s *Service) inputTime() time.Time {
	if s.listing.feed == nil {
		return s.store.clock.Now()
	}

	return s.listing.feed.now()
}

// state derives the service's state from its signaling and from how lately segments have arrived.
func (s *Service) state() media.State {
	begun := s.window.segments > 0
	fresh := !s.ended && s.store.clock.Now().Sub(s.lastSegmentAt) < silenceTime+s.segmentLength
	obstacle := s.tuner.describe(s.listing.info).Obstacle()
	switch {
	case obstacle == media.StateUnverified:
		return obstacle
	case obstacle == media.StateEncrypted || s.window.IsEncrypted():
		return media.StateEncrypted
	case s.tuner.isDormant && obstacle == media.StateSilent:
		return media.StateIdle
	case begun && s.ended:
		return media.StateEnded
	case begun && fresh:
		return media.StateLive
	case obstacle == media.StateBroadband && s.listing.hasBroadbandMedia():
		return broadbandState(&s.viewers)
	case fresh && (obstacle == media.StateSilent || obstacle == media.StateNoMPD):
		return media.StateTuning
	}

	return obstacle
}

// broadbandState returns the state of a service that only broadband can deliver, while none of its media has arrived.
func broadbandState(v *viewers) media.State {
	switch {
	case !v.isWatching():
		return media.StateIdle
	case v.watchedFor() < silenceTime:
		return media.StateTuning
	}

	return media.StateSilent
}

// shrink frees some memory, or returns false if there is none to free.
func (s *Service) shrink() bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.window.shrink()
}

// sweep frees what time has made obsolete, and reports whether the whole service can be forgotten.
func (s *Service) sweep() bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	now := s.store.clock.Now()
	if s.listing.isRemoved() && now.Sub(s.listing.removedAt) > graceTime {
		s.window.abandon()
		return true
	}

	s.window.sweepPartials()
	// Players sit out an outage for as long as they have a manifest to ask for.
	if !s.ended && now.Sub(s.lastSegmentAt) > s.store.depth+3*silenceTime+s.segmentLength {
		s.window.empty()
	}

	s.window.releaseExpired(now)

	return false
}
