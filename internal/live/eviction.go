package live

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

const (
	// graceTime is how long a segment is still served after it has left the
	// window, for players that hold an earlier manifest.
	graceTime   = 10 * time.Second
	maxSegments = 1 << 16
)

// retiredSegment is a segment that has left the window, and is served until a time.
type retiredSegment struct {
	*timeline.Entry
	token string
	key   timeline.Key
	until time.Time
}

// retire keeps a segment that has left the window, if a recent manifest may list it.
func (s *Service) retire(key timeline.Key, entry *timeline.Entry) {
	s.window.segments--
	until := s.window.listedAt.Add(graceTime)
	if until.After(s.store.clock.Now()) && len(s.retired) < maxSegments {
		s.retired = append(s.retired, retiredSegment{Entry: entry, token: s.window.token, key: key, until: until})
	} else {
		s.release(s.window.token, key, entry)
	}
}

// releaseRetired frees the retired segments for which obsolete reports true.
func (s *Service) releaseRetired(obsolete func(retiredSegment) bool) {
	s.retired = slices.DeleteFunc(s.retired, func(r retiredSegment) bool {
		if !obsolete(r) {
			return false
		}

		s.release(r.token, r.key, r.Entry)
		return true
	})
}

// restart empties the window and begins another timeline, under other URLs.
func (s *Service) restart() {
	s.empty()
	s.window = newWindow(s.window.Successor())
	s.window.Listed = s.listed
}

// empty drops all that the window holds. Its timeline and its anchor go on.
func (s *Service) empty() {
	s.window.Dropped = nil
	s.closeOpening()
	s.changeWindow(func() {
		for dropped := true; dropped; {
			dropped = s.window.DropOldest(s.retire)
		}
	})
}

// shrink frees some memory, or returns false if there is none to free.
func (s *Service) shrink() bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.bytes.Load() == 0 {
		return false
	}

	freed := len(s.retired) > 0
	if !freed {
		s.changeWindow(func() { freed = s.window.DropOldest(s.retire) })
	}

	s.releaseRetired(func(retiredSegment) bool { return true })

	return freed
}

// sweep frees what time has made obsolete, and reports whether the whole service can be forgotten.
func (s *Service) sweep() bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	now := s.store.clock.Now()
	s.sweepGrowths()
	s.sweepVariants()
	s.countChunks()
	gone := !s.removed.IsZero() && now.Sub(s.removed) > graceTime
	// Players sit out an outage for as long as they have a manifest to ask for.
	stale := !s.ended && now.Sub(s.lastSegmentAt) > s.store.depth+3*silenceTime+s.segmentLength
	if gone || stale {
		s.empty()
	}

	s.sweepPastVariants(gone || s.past == nil)
	if gone {
		s.addBytes(-s.chunkBytes)
	}

	s.releaseRetired(func(r retiredSegment) bool { return gone || now.After(r.until) })
	return gone
}
