package live

import (
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// watchTime is how long after a player's last request a service counts as watched.
	watchTime = 15 * time.Second
	// settleTime is how long the air gets to deliver to a new viewer.
	settleTime = 3 * time.Second
	// fallbackGrace is how long the timeline waits for what a fallback feed may fetch in place of a loss.
	fallbackGrace = 4 * time.Second
	// maxOverlap is how far one feed may be ahead of another on the same timeline.
	maxOverlap = 30 * time.Second
)

// NewFallback returns a feed that adds to services and never owns one: it gives
// signaling that is missing, and tracks for as long as the air does not.
func (s *Store) NewFallback() *Feed {
	return &Feed{store: s, fallback: true, known: map[media.ServiceID]*media.Service{}}
}

// Aired is a service as the broadcast alone gives it.
type Aired struct {
	*media.Service
	Now     time.Time // by its input's clock
	Watched bool
	// Settled is true once the air has had the time to deliver to a new viewer.
	Settled bool
	// Lost is true if the service has settled and no track is arriving.
	Lost bool
	// Arriving holds the ids of the tracks whose segments are still coming.
	Arriving map[string]bool
	Tracks   []*media.Track
	Period   *media.Period
}

// Aired describes the service for a fallback feed.
func (s *Service) Aired() Aired {
	s.mu.Lock()
	defer s.mu.Unlock()

	now := s.store.clock.Now()
	a := Aired{Service: s.info, Now: s.inputTime(), Watched: s.isWatched(now), Arriving: map[string]bool{}}
	var latest time.Time
	for _, id := range slices.Sorted(maps.Keys(s.trackFeeds)) {
		c := s.trackFeeds[id]
		if c.aired == nil {
			continue
		}

		a.Tracks = append(a.Tracks, c.aired.Track)
		if now.Sub(c.airedAt) < c.aired.Length()*3/2+time.Second/2 {
			a.Arriving[id] = true
		}

		if c.airedAt.After(latest) {
			a.Period = c.aired.Period
			latest = c.airedAt
		}
	}

	a.Settled = len(a.Tracks) > 0 || now.Sub(s.watchedFrom) > settleTime
	a.Lost = a.Settled && len(a.Arriving) == 0
	return a
}

func (s *Service) isWatched(now time.Time) bool { return now.Sub(s.watched) < watchTime }

func (s *Service) noteWatched(now time.Time) {
	if !s.isWatched(now) {
		s.watchedFrom = now
	}

	s.watched = now
}

// broadbandState returns the state of a service that only broadband can deliver, while none of its media
// has arrived.
func (s *Service) broadbandState(now time.Time) media.State {
	switch {
	case !s.isWatched(now):
		return media.StateIdle
	case now.Sub(s.watchedFrom) < silenceTime:
		return media.StateTuning
	}

	return media.StateSilent
}

// infoWithFallback returns the service's description, with the signaling fragments that only the
// fallback feed has.
func (s *Service) infoWithFallback() *media.Service {
	if s.fallbackInfo == nil || s.info.Refused {
		return s.info
	}

	info := *s.info
	for _, f := range s.fallbackInfo.Fragments {
		if s.info.Fragment(f.Kind).Data == nil {
			info.Fragments = append(slices.Clip(info.Fragments), f)
		}
	}

	return &info
}
