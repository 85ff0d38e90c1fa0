package live

import (
	"cmp"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// deviceStreamInput is the name of the input for a service that plays from a tuner's own stream.
const deviceStreamInput = "the tuner's own stream"

// tunerState is what the tuners have said of a service. Its service's lock guards it.
type tunerState struct {
	// isDormant is true while the service lacks a tuner.
	isDormant bool
	// problem is why the service's tuner delivers nothing, or "".
	problem string
	// deviceStream is the kind of stream that the service plays from in the place of its broadcast, or "". That stream
	// comes through feed, and has a description once its first tables have come.
	deviceStream media.Source
	feed         *Feed
	description  *media.Service
}

// describe returns a service's description with what its tuner has said.
func (t *tunerState) describe(info *media.Service) *media.Service {
	if t.deviceStream == "" && t.problem == "" {
		return info
	}

	tuned := *info
	tuned.TunerProblem = t.problem
	tuned.Source = cmp.Or(t.deviceStream, info.Source)
	if r := t.description; r != nil && t.deviceStream != "" {
		tuned.Flows = r.Flows
		tuned.HeardAt = r.HeardAt
		tuned.LostAt = r.LostAt
		tuned.Signature = r.Signature
		tuned.Refused = r.Refused
	}

	return &tuned
}

// SetDormant says whether the service lacks a tuner. The window starts over at each change.
func (s *Service) SetDormant(dormant bool) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.tuner.isDormant != dormant {
		s.tuner.isDormant = dormant
		s.startOver()
	}
}

// UseDeviceStream says which device stream the service plays from, or "" for its broadcast. The window starts over at
// each change.
func (s *Service) UseDeviceStream(kind media.Source) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.tuner.deviceStream == kind {
		return
	}

	delete(s.arbiter.generations, s.tuner.feed)
	s.tuner.deviceStream = kind
	s.tuner.feed = nil
	if kind != "" {
		s.tuner.feed = &Feed{store: s.store, name: deviceStreamInput, now: s.store.clock.Now}
	}

	s.startOver()
}

// startOver forgets all that has been received, so that the service is tuning again.
func (s *Service) startOver() {
	s.lastSegmentAt = s.store.clock.Now()
	s.segmentLength = 0
	s.tuner.description = nil
	clear(s.arbiter.tracks)
	s.window.restart()
	s.changed.Notify()
}

// DescribeDeviceStream takes the description of the stream that UseDeviceStream has named, for that stream's counts.
func (s *Service) DescribeDeviceStream(description *media.Service) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.tuner.description = description
}

// AddFromDeviceStream puts a segment of the stream that UseDeviceStream has named into the window.
func (s *Service) AddFromDeviceStream(segment *media.Segment) {
	if feed, info := s.deviceFeed(); feed != nil {
		s.add(feed, info, segment)
		s.store.makeRoom()
	}
}

func (s *Service) deviceFeed() (*Feed, *media.Service) {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.tuner.feed, s.listing.info
}

// SetTunerProblem says why the service's tuner delivers nothing, or "".
func (s *Service) SetTunerProblem(problem string) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.tuner.problem = problem
}
