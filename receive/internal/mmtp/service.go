// Package mmtp receives a service that is delivered by MMTP (A/331 §7.2, §8.1.2).
package mmtp

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const maxFlows = 512

// Service is a plain struct: packets go in, segments and events go to its host.
type Service struct {
	host      delivery.Host
	home      udp.Session
	serviceID uint16
	flows     map[address]*flow
	units     []mmt.Unit // of the packet at hand

	fragments    delivery.Fragments
	usbd         *mmt.USBD
	contents     map[contentKey]uint64
	properties   map[propertyKey]mpd.Description
	staggercast  map[uint16]uint16
	eventStreams []mpd.EventStream

	packages map[string]*mmtPackage
	current  *mmtPackage
	assets   []*asset
	period   *media.Period
	// lead is how far presentation times are ahead of arrival.
	lead time.Duration

	// files receives the ROUTEComponent, if there is one.
	files     delivery.Protocol
	filesHome udp.Session
}

type address struct {
	dst netip.AddrPort
	id  uint16
}

// New returns a receiver for a service whose signaling is in the given session.
func New(host delivery.Host, home udp.Session, serviceID uint16) *Service {
	return &Service{
		host:       host,
		home:       home,
		serviceID:  serviceID,
		flows:      map[address]*flow{},
		usbd:       new(mmt.USBD),
		contents:   map[contentKey]uint64{},
		properties: map[propertyKey]mpd.Description{},
		packages:   map[string]*mmtPackage{},
	}
}

// Sessions implements delivery.Protocol.
func (s *Service) Sessions() []udp.Session {
	sessions := []udp.Session{s.home}
	for _, a := range s.assets {
		sessions = append(sessions, a.Session)
	}

	if s.files != nil {
		sessions = append(sessions, s.files.Sessions()...)
	}

	return sessions
}

// Push implements delivery.Protocol.
func (s *Service) Push(d *udp.Datagram) bool {
	if s.files != nil && s.isROUTE(d) {
		return s.files.Push(d)
	}

	var p mmt.Packet
	if err := p.Parse(d.Payload); err != nil {
		s.host.Fault(fault.BadPacket, err)
		return true
	}

	f := s.assetFlow(d.Dst, p.ID)
	var err error
	switch {
	case p.Type == mmt.TypeSignaling:
		f = s.flow(address{dst: d.Dst, id: p.ID})
		if f == nil {
			return true
		}
		s.units, err = mmt.AppendMessageUnits(s.units[:0], p.Payload)
		for i := range s.units {
			s.addMessageUnit(f, &p, &s.units[i], d)
		}

	case f == nil:
		return false
	case p.Type == mmt.TypeMPU:
		s.units, err = mmt.AppendUnits(s.units[:0], p.Payload)
		for i := range s.units {
			f.addUnit(p.Sequence, i, &s.units[i], d.Time)
		}

	default:
		err = fmt.Errorf("MMTP payload type %d is not supported", p.Type)
	}

	f.stats.Packets++
	f.stats.Bytes += int64(len(p.Payload))
	if err != nil {
		f.fault(fault.BadPacket, err)
	}

	return true
}

// isROUTE reports whether a datagram belongs to the ROUTEComponent. Where one session carries both
// protocols, LCT's version field tells.
func (s *Service) isROUTE(d *udp.Datagram) bool {
	if d.Dst != s.home.Dst && !slices.ContainsFunc(s.assets, func(a *asset) bool { return a.Session.Dst == d.Dst }) {
		return true
	}

	return len(d.Payload) > 0 && d.Payload[0]>>4 == 1
}

func (s *Service) assetFlow(dst netip.AddrPort, id uint16) *flow {
	for _, a := range s.assets {
		if a.PacketID == id && a.Session.Dst == dst {
			return a.flow
		}
	}

	return nil
}

// flow returns the flow at an address, or nil if there are too many.
func (s *Service) flow(at address) *flow {
	if s.flows[at] == nil {
		if len(s.flows) >= maxFlows {
			s.host.Fault(fault.OverLimit, fmt.Errorf("more than %d packet ids", maxFlows))
			maps.DeleteFunc(s.flows, func(_ address, f *flow) bool { return f.asset == nil })
			return nil
		}

		s.flows[at] = &flow{service: s, stats: media.Flow{Name: fmt.Sprintf("packet_id %d", at.id)}}
	}

	return s.flows[at]
}

// Tick implements delivery.Protocol.
func (s *Service) Tick(now time.Time) {
	for _, a := range s.assets {
		a.flow.expire(now)
	}

	if s.files != nil {
		s.files.Tick(now)
	}
}

// Flush implements delivery.Protocol.
func (s *Service) Flush() {
	for _, a := range s.assets {
		a.flow.flush()
	}

	if s.files != nil {
		s.files.Flush()
	}
}

// Describe implements delivery.Protocol.
func (s *Service) Describe(out *media.Service) {
	if s.files != nil {
		s.files.Describe(out)
	}

	out.Inactive = s.usbd.Inactive
	routed := out.Fragments
	out.Fragments = slices.Clone(s.fragments.Current)
	for _, fragment := range routed {
		if _, own := s.fragments.Get(fragment.Kind); !own {
			out.Fragments = append(out.Fragments, fragment)
		}
	}

	if len(s.usbd.Names) > 0 {
		out.Name = cmp.Or(out.Name, s.usbd.Names[0])
	}

	for _, a := range s.assets {
		out.Flows = append(out.Flows, a.flow.stats)
	}

	switch {
	case len(s.assets) > 0 || s.usbd.Package != "":
		out.Stage = media.StageDescribed
	case s.usbd.Broadband, len(s.fragments.Current) > 0 && s.host.NeedsBroadband():
		out.Stage = media.StageBroadband
	case len(s.fragments.Current) > 0:
		out.Stage = media.StageNoMedia
	default:
		out.Stage = media.StageUnsignaled
	}
}
