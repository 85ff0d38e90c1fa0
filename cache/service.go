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
	removed time.Time
	// heard is when a segment last arrived, or else when the service appeared.
	heard   time.Time
	length  time.Duration // of that segment
	retired []retired
	changed chan struct{} // nil while nobody waits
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
	return &Service{store: store, window: newWindow(), heard: store.clock.Now()}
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
	if s.feed != feed {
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
	if s.feed != feed {
		if s.length > 0 && now.Sub(s.heard) < takeoverTime+s.length {
			return
		}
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
