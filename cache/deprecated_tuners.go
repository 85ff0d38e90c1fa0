package cache

import "github.com/atsc3gw/atsc3gw/internal/media"

// SetDormant says whether the service lacks a tuner.
//
// Deprecated: Only the gateway's tuners need this.
func (s *Service) SetDormant(dormant bool) { s.live().SetDormant(dormant) }

// SetSource says which stream the service plays from, or "" for its broadcast.
//
// Deprecated: Only the gateway's tuners need this.
func (s *Service) SetSource(kind media.Source) { s.live().UseDeviceStream(kind) }

// DescribeSource takes the description of the stream that SetSource has named.
//
// Deprecated: Only the gateway's tuners need this.
func (s *Service) DescribeSource(description *media.Service) {
	s.live().DescribeDeviceStream(description)
}

// AddFromSource puts a segment of the stream that SetSource has named into the window.
//
// Deprecated: Only the gateway's tuners need this.
func (s *Service) AddFromSource(segment *media.Segment) { s.live().AddFromDeviceStream(segment) }

// SetTunerProblem says why the service's tuner delivers nothing, or "".
//
// Deprecated: Only the gateway's tuners need this.
func (s *Service) SetTunerProblem(problem string) { s.live().SetTunerProblem(problem) }
