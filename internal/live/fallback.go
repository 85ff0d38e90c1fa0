package live

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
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

	aired := Aired{
		Service:  s.listing.info,
		Now:      s.inputTime(),
		Watched:  s.viewers.isWatching(),
		Arriving: map[string]bool{},
	}

	s.arbiter.addAired(&aired, s.store.clock.Now())
	aired.Settled = len(aired.Tracks) > 0 || s.viewers.watchedFor() > settleTime
	aired.Lost = aired.Settled && len(aired.Arriving) == 0

	return aired
}
