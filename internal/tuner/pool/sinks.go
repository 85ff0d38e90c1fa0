package pool

import (
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/receive"
)

// rawSink tells the directory which services a frequency carries, and passes each on under the directory's id.
type rawSink struct {
	receive.Sink
	reception *reception
	aliases   map[media.ServiceID]media.ServiceID
}

func (s *rawSink) UpdateService(info *media.Service) {
	joined := *info
	joined.ID = s.reception.entry.Register(info)
	s.aliases[info.ID] = joined.ID
	s.Sink.UpdateService(&joined)
}

func (s *rawSink) RemoveService(id media.ServiceID) {
	if isElsewhere := s.reception.entry.Unregister(s.aliases[id]); !isElsewhere {
		s.Sink.RemoveService(s.aliases[id])
	}
}

func (s *rawSink) AddSegment(id media.ServiceID, segment *media.Segment) {
	s.reception.notePlayed(s.aliases[id])
	s.Sink.AddSegment(s.aliases[id], segment)
}

func (s *rawSink) AddFile(id media.ServiceID, f *media.File) { s.Sink.AddFile(s.aliases[id], f) }

func (s *rawSink) AddEvent(id media.ServiceID, e *media.Event) { s.Sink.AddEvent(s.aliases[id], e) }

func (s *rawSink) WantsChunks(id media.ServiceID) bool { return s.Sink.WantsChunks(s.aliases[id]) }

func (s *rawSink) AddPartial(id media.ServiceID, p *media.Partial) {
	s.Sink.AddPartial(s.aliases[id], p)
}

// deviceStreamSink gives the first programme of a device stream to the service that plays from it.
type deviceStreamSink struct {
	receive.Discard
	reception *reception
	service   *live.Service
	chosen    *media.ServiceID
}

func (s *deviceStreamSink) isChosen(id media.ServiceID) bool {
	return s.chosen != nil && *s.chosen == id
}

func (s *deviceStreamSink) UpdateService(info *media.Service) {
	if s.chosen == nil && info.Stage == media.StageDescribed {
		s.chosen = &info.ID
	}

	if s.isChosen(info.ID) {
		s.service.DescribeDeviceStream(info)
	}
}

func (s *deviceStreamSink) RemoveService(id media.ServiceID) {
	if s.isChosen(id) {
		s.chosen = nil
	}
}

func (s *deviceStreamSink) AddSegment(id media.ServiceID, segment *media.Segment) {
	rx := s.reception
	if s.isChosen(id) && rx.ctx.Err() == nil && rx.relay.pass(rx, segment, s.service.AddFromDeviceStream) {
		rx.notePlayed(rx.tuning.Service)
	}
}
