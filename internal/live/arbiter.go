package live

import (
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// takeoverTime is how long an input may be silent before another takes its place.
	takeoverTime = 5 * time.Second
	maxTracks    = 256
)

// arbiter decides which feed delivers each track of a service. Its service's lock guards it.
type arbiter struct {
	// tracks holds the feed that delivers each track, by the track's id.
	tracks map[string]trackFeed
	// generations holds the latest generation that each feed has sent. A change in any advances generation.
	generations map[*Feed]int
	generation  int
}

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

// accepts reports whether a feed's segment is to be used. Each track is left to one feed while that feed
// delivers, so that a service's portions add up and its duplicates do not (A/331 §5.8). An accepted segment is
// given the service's own generation.
func (a *arbiter) accepts(feed *Feed, segment *media.Segment, now time.Time) bool {
	if len(a.tracks) >= maxTracks {
		clear(a.tracks)
	}

	c := a.tracks[segment.Track.ID]
	defer func() { a.tracks[segment.Track.ID] = c }()

	covered := c.end - segment.Position() - segment.Length()/2
	isCovered := covered > 0 && covered < maxOverlap

	// What an outage cut short is salvaged when the signal returns. The fallback goes on until a whole segment.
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
		if latest, known := a.generations[feed]; known && latest != segment.Generation {
			a.generation++
		}

		a.generations[feed] = segment.Generation
	}

	segment.Generation = a.generation
	return true
}

// addAired says which tracks the broadcast has brought, and which of them are still arriving.
func (a *arbiter) addAired(aired *Aired, now time.Time) {
	var latest time.Time
	for _, id := range slices.Sorted(maps.Keys(a.tracks)) {
		c := a.tracks[id]
		if c.aired == nil {
			continue
		}

		aired.Tracks = append(aired.Tracks, c.aired.Track)
		if now.Sub(c.airedAt) < c.aired.Length()*3/2+time.Second/2 {
			aired.Arriving[id] = true
		}

		if c.airedAt.After(latest) {
			aired.Period = c.aired.Period
			latest = c.airedAt
		}
	}
}
