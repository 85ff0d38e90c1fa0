package cache

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/timeline"
)

const (
	// silenceTime is how long a service may go without a segment, beyond their own length.
	silenceTime = 10 * time.Second
	// takeoverTime is how long an input may be silent before another takes its place.
	takeoverTime = 5 * time.Second
	maxTracks    = 256
)

// Service is one service and its live window.
type Service struct {
	store *Store
	bytes atomic.Int64

	mu      sync.Mutex
	feed    *Feed // nil while it is only remembered
	stored  channel
	info    *media.Service
	window  *window
	ended   bool
	dormant bool
	// carriers holds the feed of each track, and generations the latest of each feed.
	carriers    map[string]carrier
	generations map[*Feed]int
	generation  int
	removed     time.Time
	// heard is when a segment last arrived, or else when the service appeared.
	heard   time.Time
	length  time.Duration // of that segment
	retired []retired
	changed chan struct{} // nil while nobody waits
}

type carrier struct {
	feed  *Feed
	heard time.Time
}

// Snapshot describes a service at one moment.
type Snapshot struct {
	*media.Service
	Input  string    // "" if none has delivered it
	Now    time.Time // by that input's clock
	State  media.State
	Tracks []timeline.Stats
}

func newService(store *Store) *Service {
	return &Service{store: store, window: newWindow(), heard: store.clock.Now(), carriers: map[string]carrier{}, generations: map[*Feed]int{}}
}

// Snapshot describes the service, or returns false if the SLT has dropped it.
func (s *Service) Snapshot() (Snapshot, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	snapshot := Snapshot{Service: s.info, Now: s.store.clock.Now(), State: s.state(), Tracks: s.window.Tracks()}
	if s.feed != nil {
		snapshot.Input, snapshot.Now = s.feed.name, s.feed.now()
	}
	return snapshot, s.removed.IsZero()
}

func (s *Service) state() media.State {
	_, begun := s.window.Head()
	fresh := !s.ended && s.store.clock.Now().Sub(s.heard) < silenceTime+s.length
	obstacle := s.info.Obstacle()
	switch {
	case obstacle == media.StateEncrypted || s.window.IsEncrypted():
		return media.StateEncrypted
	case s.dormant && obstacle == media.StateSilent:
		return media.StateIdle
	case begun && s.ended:
		return media.StateEnded
	case begun && fresh:
		return media.StateLive
	case fresh && (obstacle == media.StateSilent || obstacle == media.StateNoMPD):
		return media.StateTuning
	}
	return obstacle
}

func (s *Service) update(feed *Feed, info *media.Service) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.feed == nil || !s.removed.IsZero() {
		s.feed, s.removed, s.heard = feed, time.Time{}, s.store.clock.Now()
	}
	if s.feed == feed {
		s.info = info
		s.save()
		s.notify()
	}
}

func (s *Service) remove(feed *Feed) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.feed != feed && s.feed != nil && !s.dormant {
		return false
	}
	s.removed, s.stored = s.store.clock.Now(), channel{}
	if s.store.db != nil {
		s.store.db.Delete(TableChannels, s.info.ID.String())
	}
	s.notify()
	return true
}

func (s *Service) end(feed *Feed) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.feed == feed {
		s.ended = true
		s.window.End()
		s.notify()
	}
}

func (s *Service) add(feed *Feed, info *media.Service, segment *media.Segment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.store.clock.Now()
	if !s.accepts(feed, segment, now) {
		return
	}
	if s.feed != feed && (s.length == 0 || now.Sub(s.heard) >= takeoverTime+s.length) {
		s.feed, s.info, s.removed = feed, info, time.Time{}
	}
	if s.ended {
		s.ended = false
		s.restart()
	}
	if !s.window.add(segment, now) {
		return
	}
	s.heard, s.length = now, segment.Length()
	s.account(len(segment.Data))
	s.window.Trim(s.store.depth, s.retire)
	for s.window.segments > maxSegments {
		s.window.DropOldest(s.retire)
	}
	s.notify()
}

// accepts leaves each track to one feed while that delivers, so that portions of a
// service add up and duplicates do not. It puts the segment into the service's own generation.
func (s *Service) accepts(feed *Feed, segment *media.Segment, now time.Time) bool {
	if c := s.carriers[segment.Track.ID]; c.feed != feed && now.Sub(c.heard) < takeoverTime+segment.Length() {
		return false
	}
	if len(s.carriers) >= maxTracks {
		clear(s.carriers)
	}
	s.carriers[segment.Track.ID] = carrier{feed, now}
	if latest, known := s.generations[feed]; known && latest != segment.Generation {
		s.generation++
	}
	s.generations[feed], segment.Generation = segment.Generation, s.generation
	return true
}

// SetDormant says whether the service lacks a tuner. Its window does not outlive one.
func (s *Service) SetDormant(dormant bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dormant != dormant {
		s.dormant, s.heard, s.length = dormant, s.store.clock.Now(), 0
		clear(s.carriers)
		s.restart()
		s.notify()
	}
}

func (s *Service) notify() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

func (s *Service) account(bytes int) {
	s.bytes.Add(int64(bytes))
	s.store.bytes.Add(int64(bytes))
}
