package receive

import "github.com/atsc3gw/atsc3gw/internal/media"

// Sink takes what a Receiver produces. Its methods must not block.
type Sink interface {
	UpdateService(s *media.Service)
	RemoveService(id media.ServiceID)
	AddSegment(id media.ServiceID, s *media.Segment)
	AddFile(id media.ServiceID, f *media.File)
	AddEvent(id media.ServiceID, e *media.Event)
	AddTable(t *media.Table)
	// AddPartial is given segments while they arrive, for as long as WantsChunks says so.
	AddPartial(id media.ServiceID, p *media.Partial)
	WantsChunks(id media.ServiceID) bool
}

// Discard is a Sink that keeps nothing, to be embedded in one that wants only some.
type Discard struct{}

// UpdateService implements Sink.
func (Discard) UpdateService(*media.Service) {}

// RemoveService implements Sink.
func (Discard) RemoveService(media.ServiceID) {}

// AddSegment implements Sink.
func (Discard) AddSegment(media.ServiceID, *media.Segment) {}

// AddFile implements Sink.
func (Discard) AddFile(media.ServiceID, *media.File) {}

// AddEvent implements Sink.
func (Discard) AddEvent(media.ServiceID, *media.Event) {}

// AddTable implements Sink.
func (Discard) AddTable(*media.Table) {}

// AddPartial implements Sink.
func (Discard) AddPartial(media.ServiceID, *media.Partial) {}

// WantsChunks implements Sink.
func (Discard) WantsChunks(media.ServiceID) bool { return false }
