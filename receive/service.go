package receive

import (
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
	"github.com/atsc3gw/atsc3gw/receive/internal/mmtp"
	"github.com/atsc3gw/atsc3gw/receive/internal/route"
)

// service joins an SLT entry to the protocol that receives it, and is its delivery.Host.
type service struct {
	receiver    *Receiver
	id          media.ServiceID
	group       uint8
	entry       lls.Service
	protocol    delivery.Protocol // nil if it cannot be received
	slt         *heldTable
	signedParts map[string]signedPart
	filler      salvage.Filler
	chunked     bool
	recalled    *route.Remembered // or nil
	// budget is the protocol's share of the Receiver's.
	budget *assembly.Budget
	// signalingRoom is what its signaling takes of the Receiver's.
	signalingRoom assembly.Holding
	// heardAt is when its latest packet came, and lostAt when it last lost one.
	heardAt, lostAt time.Time
}

// setService adds a service or updates its SLT entry. If its signaling has moved, its reception starts
// again.
func (r *Receiver) setService(id media.ServiceID, group uint8, slt *heldTable, entry lls.Service) {
	s := r.services[id]
	if s == nil {
		s = &service{receiver: r, id: id}
		r.services[id] = s
	}

	moved := s.entry.Signaling != entry.Signaling
	if moved {
		s.stop()
	}

	s.group = group
	s.slt = slt
	s.entry = entry
	if moved {
		s.start()
	}

	s.report()
}

func (s *service) start() {
	home := udp.Session{Src: s.entry.Signaling.Src, Dst: s.entry.Signaling.Dst}
	protocol := s.entry.Signaling.Protocol
	s.budget = s.receiver.budget.Share()
	switch {
	case !home.Dst.IsValid():
	case protocol == lls.ProtocolROUTE:
		receiver := route.New(s, home)
		s.recall(receiver)
		s.protocol = receiver
	case protocol == lls.ProtocolMMTP:
		s.protocol = mmtp.New(s, home, s.id.Service)
	}
}

func (s *service) stop() {
	s.flush()
	s.protocol = nil
	s.signedParts = nil
	s.signalingRoom.Resize(&s.receiver.budget, 0)
	s.Rerouted()
}

// flush salvages or drops all that is unfinished.
func (s *service) flush() {
	defer s.contain()

	if s.protocol != nil {
		s.protocol.Flush()
	}

	s.filler = salvage.Filler{}
}

// push gives the protocol a datagram, and reports whether the protocol took the datagram.
func (s *service) push(d *udp.Datagram) (taken bool) {
	defer s.contain()

	s.heardAt = d.Time
	s.noteAirTime(d)
	taken = true // one that causes a panic must not be held and offered again

	return s.protocol.Push(d)
}

// report tells the sink how the service stands now.
func (s *service) report() {
	defer s.contain()

	described := &media.Service{
		ID:      s.id,
		Group:   s.group,
		Entry:   s.entry,
		Name:    s.entry.Name,
		HeardAt: s.heardAt,
		LostAt:  s.lostAt,
	}

	if s.protocol != nil {
		s.protocol.Describe(described)
	}

	described.Signature = s.signature()
	described.Refused = s.refused()
	if described.Refused {
		described.Fragments = nil
		described.Upcoming = nil
	}

	s.receiver.sink.UpdateService(described)
}

func (s *service) WantsChunks() bool { return s.chunked }

func (s *service) AddPartial(like *media.Segment, fragments bmff.Segment) {
	segment, err := media.NewSegment(like.Track.Init, fragments, nil)
	if err == nil && like.Track.Kind != media.Text {
		segment.Track = like.Track
		segment.Period = like.Period
		segment.Skew = like.Skew
		s.receiver.sink.AddPartial(s.id, &media.Partial{Segment: segment, Fragments: fragments})
	}
}

func (s *service) tick(now time.Time) {
	defer s.contain()

	s.chunked = s.receiver.sink.WantsChunks(s.id) && !s.refused()
	if s.protocol != nil {
		s.protocol.Tick(now)
	}

	for _, segment := range s.filler.Tick(now) {
		s.publish(segment)
	}
}

func (s *service) AddSegment(segment *media.Segment) { s.publish(s.filler.Add(segment)) }

func (s *service) publish(segment *media.Segment) {
	if segment != nil && !s.refused() {
		s.noteMediaTime(segment)
		segment.Generation = s.receiver.generation
		segment.Released = s.receiver.now
		s.receiver.sink.AddSegment(s.id, segment)
	}
}

func (s *service) Fault(reason fault.Reason, detail error) {
	if reason == fault.LostObject {
		s.lostAt = s.receiver.now
	}

	s.receiver.faults.Add(s.id.String(), reason, detail)
}

// AdmitSignaling implements delivery.Host.
func (s *service) AdmitSignaling(bytes int) bool {
	// Signaling is held twice: as text, and as the structures that were parsed from the text.
	const copies = 3

	if !s.signalingRoom.Resize(&s.receiver.budget, copies*bytes) && bytes > realSignalingSize {
		s.Fault(fault.OverLimit, fmt.Errorf("there is no room for signaling of %d bytes", bytes))
		return false
	}

	return true
}

// IsNeighbour implements delivery.Host.
func (s *service) IsNeighbour(serviceID uint16) bool {
	other := s.receiver.services[media.ServiceID{BSID: s.id.BSID, Service: serviceID}]
	return other != nil && other != s && other.entry.Signaling == s.entry.Signaling
}

func (s *service) HasNeighbours() bool {
	for id := range s.receiver.services {
		if s.IsNeighbour(id.Service) {
			return true
		}
	}

	return false
}

func (s *service) AddEvent(e *media.Event) {
	if !s.refused() {
		s.receiver.sink.AddEvent(s.id, e)
	}
}

func (s *service) AddFile(f *media.File) {
	if !s.refused() {
		s.receiver.sink.AddFile(s.id, f)
	}
}

func (s *service) Patience() time.Duration  { return s.receiver.patience }
func (s *service) Signaled()                { s.report() }
func (s *service) Rerouted()                { s.receiver.rerouted = true }
func (s *service) Budget() *assembly.Budget { return s.budget }
func (s *service) NeedsBroadband() bool     { return s.entry.NeedsBroadband() }
