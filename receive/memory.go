package receive

import (
	"maps"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/internal/route"
)

// maxMemorySize bounds a Memory. A real service takes about 10 KiB of it.
const maxMemorySize = 512 << 10

// Memory is what one reception of a signal leaves for the next, so that this need not wait for the SLT, the SLS and the
// init segments, each of which may take seconds to come round (A/331 §6.3, §7.1). It can be stored as JSON.
//
// An MMTP service needs only its SLT, because each MPU brings the rest.
type Memory struct {
	SLTs     []rememberedSLT                       `json:"slts"`
	Services map[media.ServiceID]*route.Remembered `json:"services,omitempty"`
}

type rememberedSLT struct {
	Group uint8  `json:"group"`
	BSID  uint16 `json:"bsid"`
	// Payload is the table as it was sent.
	Payload []byte `json:"payload"`
}

// recalledSLT stands in for an SLT of its group until one comes.
type recalledSLT struct {
	key   tableKey
	table *heldTable
	// isListed is true once its services have been started.
	isListed bool
}

// Remember returns what the signal has said of itself, or nil if no SLT has come.
func (r *Receiver) Remember() *Memory {
	m := &Memory{Services: map[media.ServiceID]*route.Remembered{}}
	size := 0
	for _, key := range slices.SortedFunc(maps.Keys(r.tables), tableKey.compare) {
		held := r.tables[key]
		if held.slt != nil && size+len(held.payload) <= maxMemorySize {
			size += len(held.payload)
			m.SLTs = append(m.SLTs, rememberedSLT{Group: key.group, BSID: key.bsid, Payload: held.payload})
		}
	}

	if len(m.SLTs) == 0 {
		return nil
	}

	for _, id := range slices.SortedFunc(maps.Keys(r.services), media.ServiceID.Compare) {
		remembered := r.services[id].remember()
		if remembered != nil && size+remembered.Size() <= maxMemorySize {
			size += remembered.Size()
			m.Services[id] = remembered
		}
	}

	return m
}

// remember returns what a service has received or, if the reception was too brief for that, what it had recalled.
func (s *service) remember() *route.Remembered {
	protocol, isROUTE := s.protocol.(*route.Service)
	if !isROUTE || s.refused() {
		return nil
	}

	fresh := protocol.Remember()
	if fresh == nil || (s.recalled != nil && len(fresh.Inits) == 0) {
		return s.recalled
	}

	return fresh
}

// Recall gives the Receiver what an earlier one remembered of the same signal. It must come before the first datagram.
// Whatever the station sends takes its place. In strict mode it is not used, since it has no signatures.
func (r *Receiver) Recall(m *Memory) {
	if m == nil {
		return
	}

	r.recalledServices = maps.Clone(m.Services)
	for _, remembered := range m.SLTs {
		document, err := lls.Table{Payload: remembered.Payload}.XML()
		if err != nil {
			continue
		}

		slt, err := lls.ParseSLT(document)
		if err != nil {
			continue
		}

		r.recalledSLTs = append(r.recalledSLTs, &recalledSLT{
			key:   tableKey{group: remembered.Group, id: lls.TableSLT, bsid: remembered.BSID},
			table: &heldTable{id: lls.TableSLT, slt: slt},
		})
	}
}

// recallFor starts the services of a remembered SLT, once a datagram for one of them shows that they are still on the
// air.
func (r *Receiver) recallFor(d *udp.Datagram) {
	isItsSession := func(entry lls.Service) bool { return entry.Signaling.Dst == d.Dst }
	for _, recalled := range r.recalledSLTs {
		if !recalled.isListed && !r.policy.Strict && slices.ContainsFunc(recalled.table.slt.Services, isItsSession) {
			recalled.isListed = true
			r.listServices()
		}
	}
}

// sltsInForce returns the SLTs that have come, and the recalled ones of the groups for which none has.
func (r *Receiver) sltsInForce() map[tableKey]*heldTable {
	slts := maps.Clone(r.tables)
	maps.DeleteFunc(slts, func(_ tableKey, held *heldTable) bool { return held.slt == nil })

	for key := range slts {
		r.recalledSLTs = slices.DeleteFunc(
			r.recalledSLTs,
			func(s *recalledSLT) bool { return s.key.group == key.group },
		)
	}

	for _, recalled := range r.recalledSLTs {
		if recalled.isListed {
			slts[recalled.key] = recalled.table
		}
	}

	return slts
}

// recall gives a service that has just started what is remembered of it, once.
func (s *service) recall(protocol *route.Service) {
	r := s.receiver
	s.recalled = r.recalledServices[s.id]
	delete(r.recalledServices, s.id)

	if s.recalled != nil && !r.policy.Strict {
		protocol.Recall(s.recalled)
	}
}
