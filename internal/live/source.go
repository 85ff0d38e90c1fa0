package live

import (
	"cmp"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// sourceInput is the name of the input for a service that plays from a tuner's own stream.
const sourceInput = "the tuner's own stream"

// otherSource is a stream that a service plays from in the place of its broadcast.
type otherSource struct {
	kind media.Source
	feed *Feed
	// reception is the stream's own description, or nil before it has one.
	reception *media.Service
}

// SetSource says which stream the service plays from, or "" for its broadcast. Its window does not outlive a change.
func (s *Service) SetSource(kind media.Source) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.source.kind == kind {
		return
	}

	delete(s.generations, s.source.feed)
	s.source = otherSource{kind: kind}
	if kind != "" {
		s.source.feed = &Feed{store: s.store, name: sourceInput, now: s.store.clock.Now}
	}

	s.startOver()
}

// DescribeSource takes the description of the stream that SetSource has named, for its counts.
func (s *Service) DescribeSource(reception *media.Service) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.source.reception = reception
}

// AddFromSource puts a segment of that stream into the window.
func (s *Service) AddFromSource(segment *media.Segment) {
	if feed, info := s.sourceFeed(); feed != nil {
		s.add(feed, info, segment)
		s.store.makeRoom()
	}
}

func (s *Service) sourceFeed() (*Feed, *media.Service) {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.source.feed, s.info
}

// SetTunerProblem says why the service's tuner delivers nothing, or "".
func (s *Service) SetTunerProblem(problem string) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.tunerProblem = problem
}

// withTuner returns a description of the service with what its tuner has said.
func (s *Service) withTuner(info *media.Service) *media.Service {
	if s.source.kind == "" && s.tunerProblem == "" {
		return info
	}

	tuned := *info
	tuned.TunerProblem = s.tunerProblem
	tuned.Source = cmp.Or(s.source.kind, info.Source)
	if r := s.source.reception; r != nil && s.source.kind != "" {
		tuned.Flows = r.Flows
		tuned.HeardAt = r.HeardAt
		tuned.LostAt = r.LostAt
		tuned.Signature = r.Signature
		tuned.Refused = r.Refused
	}

	return &tuned
}
