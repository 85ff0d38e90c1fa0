package live

import (
	"cmp"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// takeoverTime is how long an input may be silent before another takes its place.
	takeoverTime = 5 * time.Second
	maxTracks    = 256
)

// trackFeed is the feed that delivers one track of a service, and how far it has come.
type trackFeed struct {
	feed *Feed
	// heard is when its last segment was accepted.
	heard time.Time
	end   time.Duration // the Position that it has reached
	// aired describes the latest segment of a feed that is no fallback, taken or not.
	aired   *media.Segment
	airedAt time.Time
}

// mayDeliver reports whether a feed is the one that delivers a track. Before the window has begun, each may.
func (s *Service) mayDeliver(feed *Feed, track *media.Track) bool {
	delivering := cmp.Or(s.trackFeeds[track.ID].feed, s.source.feed)
	return delivering == feed || (delivering == nil && !s.window.hasBegun())
}

// accepts reports whether a feed's segment is to be used. Each track is left to one feed while that
// delivers, so that the portions of a service add up and its duplicates do not. An accepted segment is
// given the service's own generation.
func (s *Service) accepts(feed *Feed, segment *media.Segment, now time.Time) bool {
	if len(s.trackFeeds) >= maxTracks {
		clear(s.trackFeeds)
	}

	c := s.trackFeeds[segment.Track.ID]
	defer func() { s.trackFeeds[segment.Track.ID] = c }()

	covered := c.end - segment.Position() - segment.Length()/2
	isCovered := covered > 0 && covered < maxOverlap

	// What an outage cut short is salvaged when the signal returns. The fallback must go on until a whole one comes.
	isLeftOver := segment.Salvaged && isCovered && c.feed != nil && c.feed.fallback
	if !feed.fallback && !isLeftOver {
		c.aired = &media.Segment{Track: segment.Track, Period: segment.Period, Duration: segment.Duration}
		c.airedAt = now
	}

	switch {
	case c.feed == nil || c.feed == feed:
	case c.feed.fallback || feed.fallback:
		if isCovered {
			return false
		}

	case now.Sub(c.heard) < takeoverTime+segment.Length():
		return false
	}

	c.feed = feed
	c.heard = now
	c.end = segment.Position() + segment.Length()
	if !feed.fallback {
		if latest, known := s.generations[feed]; known && latest != segment.Generation {
			s.generation++
		}

		s.generations[feed] = segment.Generation
	}

	segment.Generation = s.generation
	return true
}
