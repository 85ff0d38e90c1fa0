package pool

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/held"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/receive"
)

// frequency is an RF channel that carries ATSC 3.0. Its JSON is stored.
type frequency struct {
	Channel int   `json:"channel"`
	PLPs    []int `json:"plps,omitempty"`
	// BSIDs maps each bsid that the frequency sends to the one that we use for it.
	BSIDs    map[uint16]uint16                  `json:"bsids"`
	Services map[media.ServiceID]carriedService `json:"services"`

	// Memory lets the next reception begin without waiting for the signaling.
	Memory *receive.Memory `json:"memory,omitempty"`
	// listed holds the identity of each service from the moment its SLT is read, before Services does.
	listed map[media.ServiceID]string
	// visited is when a tuner last left it, collected when one did after more than a brief visit, and failedAt when
	// one did without a signal.
	visited, collected, failedAt time.Time
	windows                      map[media.ServiceID][]held.Window
}

func (f *frequency) noteVisit(t *tuning, now time.Time) {
	f.visited = now
	if !t.isBrief {
		f.collected = now
	}

	if t.failure != nil {
		f.failedAt = now
	}
}

type carriedService struct {
	Name string `json:"name"`
	// Identity is what tells a station from another that uses the same ids.
	Identity string     `json:"identity"`
	Group    netip.Addr `json:"group"`
	Portion  bool       `json:"portion,omitempty"`
}

func identityOf(e *lls.Service) string {
	return fmt.Sprintf("%d %d.%d %q %q", e.ID, e.Major, e.Minor, e.Name, e.GlobalID)
}

func (m *Manager) storageKey(channel int) string { return fmt.Sprint(m.config.Spec, " ", channel) }

func (m *Manager) save(f *frequency) {
	m.config.Database.Put(store.TableFrequencies, m.storageKey(f.Channel), f)
}

func (m *Manager) notePLPs(channel int, plps []int) {
	if f := m.frequencies[channel]; f != nil && !slices.Equal(f.PLPs, plps) {
		f.PLPs = plps
		m.save(f)
	}
}

// identify returns the bsid for an SLT's services. Where another station has that bsid,
// it gives one that is free. A translator of the same station keeps it.
func (t *tuning) identify(slt *lls.SLT) uint16 {
	m := t.manager
	sent := slt.BSIDs[0]
	m.mu.Lock()
	defer m.mu.Unlock()

	f := m.frequencies[t.channel]
	if f == nil {
		f = &frequency{Channel: t.channel, BSIDs: map[uint16]uint16{}, Services: map[media.ServiceID]carriedService{}}
		f.PLPs = t.wanted
		m.frequencies[t.channel] = f
	}

	if t.confirm != nil {
		t.confirm()
	}

	if t.firstSLTAt.IsZero() {
		t.firstSLTAt = m.config.Clock.Now()
	}

	bsid, known := f.BSIDs[sent]
	if !known {
		for bsid = sent; m.isTakenByOtherStation(bsid, slt, f); bsid-- {
			if bsid == sent {
				bsid = 0 // so the search goes on from the top
			}
		}

		f.BSIDs[sent] = bsid
		m.save(f)
	}

	f.listed = map[media.ServiceID]string{}
	for _, e := range slt.Services {
		f.listed[media.ServiceID{BSID: bsid, Service: e.ID}] = identityOf(&e)
	}

	return bsid
}

// isTakenByOtherStation reports whether another frequency uses a bsid for other services than those of
// an SLT.
func (m *Manager) isTakenByOtherStation(bsid uint16, slt *lls.SLT, own *frequency) (taken bool) {
	for _, f := range m.frequencies {
		if f == own || !slices.Contains(slices.Collect(maps.Values(f.BSIDs)), bsid) {
			continue
		}

		taken = true
		for _, e := range slt.Services {
			id := (media.ServiceID{BSID: bsid, Service: e.ID})
			if e.Category <= lls.CategoryAudio && cmp.Or(f.listed[id], f.Services[id].Identity) == identityOf(&e) {
				return false
			}
		}
	}

	return taken
}

// channelSink notes which services a frequency carries, and makes one channel of a
// service that has duplicates or portions on others (A/331 §5.8).
type channelSink struct {
	receive.Sink
	tuning  *tuning
	aliases map[media.ServiceID]media.ServiceID
}

func (s *channelSink) UpdateService(info *media.Service) {
	joined := *info
	joined.ID = s.tuning.registerService(info)
	s.aliases[info.ID] = joined.ID
	s.Sink.UpdateService(&joined)
}

// registerService records that the tuned frequency carries a service, and returns the id that the
// service goes by.
func (t *tuning) registerService(info *media.Service) media.ServiceID {
	m := t.manager
	id := info.ID
	windows, _ := held.ParseDWD(info.Fragment(sls.KindDWD).Data) // a service without one has none
	m.mu.Lock()
	defer m.mu.Unlock()

	f := m.frequencies[t.channel]
	if f == nil {
		return id
	}

	for _, bsid := range info.Entry.OtherBSIDs {
		other := (media.ServiceID{BSID: bsid, Service: id.Service})
		if len(m.frequenciesOf(other)) > 0 && len(m.frequenciesOf(info.ID)) == 0 {
			id = other
		}
	}

	now := carriedService{
		Name:     info.Channel() + " " + info.Entry.Name,
		Identity: identityOf(&info.Entry),
		Group:    info.Entry.Signaling.Dst.Addr(),
		Portion:  info.Entry.Portion,
	}

	if f.Services[id] != now {
		f.Services[id] = now
		m.save(f)
	}

	if f.windows == nil {
		f.windows = map[media.ServiceID][]held.Window{}
	}

	if info.Stage != media.StageUnsignaled {
		f.windows[id] = windows
	}

	return id
}

func (s *channelSink) RemoveService(id media.ServiceID) {
	alias := s.aliases[id]
	if elsewhere := s.tuning.unregisterService(alias); !elsewhere {
		s.Sink.RemoveService(alias)
	}
}

// unregisterService takes a service off the tuned frequency, and reports whether another still carries it.
func (t *tuning) unregisterService(id media.ServiceID) (elsewhere bool) {
	m := t.manager
	m.mu.Lock()
	defer m.mu.Unlock()

	if f := m.frequencies[t.channel]; f != nil {
		delete(f.Services, id)
		m.save(f)
	}

	return len(m.frequenciesOf(id)) > 0
}

func (s *channelSink) AddSegment(id media.ServiceID, segment *media.Segment) {
	s.tuning.notePlayed(s.aliases[id])
	s.Sink.AddSegment(s.aliases[id], segment)
}

func (s *channelSink) AddFile(id media.ServiceID, f *media.File) { s.Sink.AddFile(s.aliases[id], f) }

func (s *channelSink) AddEvent(id media.ServiceID, e *media.Event) { s.Sink.AddEvent(s.aliases[id], e) }

func (s *channelSink) WantsChunks(id media.ServiceID) bool { return s.Sink.WantsChunks(s.aliases[id]) }

func (s *channelSink) AddPartial(id media.ServiceID, p *media.Partial) {
	s.Sink.AddPartial(s.aliases[id], p)
}

// frequenciesOf returns the frequencies that carry a service, in order.
func (m *Manager) frequenciesOf(id media.ServiceID) (carriers []*frequency) {
	for _, channel := range slices.Sorted(maps.Keys(m.frequencies)) {
		if _, carries := m.frequencies[channel].Services[id]; carries {
			carriers = append(carriers, m.frequencies[channel])
		}
	}

	return carriers
}

// hasOpenWindow reports whether a DWD says that wanted files are being sent on the frequency now.
func (f *frequency) hasOpenWindow(now time.Time, wants func(codes []uint32) bool) bool {
	for _, windows := range f.windows {
		for _, w := range windows {
			if w.Start.After(now) || !w.End.After(now) {
				continue
			}

			filterCodes := slices.Collect(maps.Values(w.Contexts))
			if len(filterCodes) == 0 || slices.ContainsFunc(filterCodes, wants) {
				return true
			}
		}
	}

	return false
}

// recall returns what the last reception of the tuning's RF channel has left. A scan takes nothing for granted.
func (t *tuning) recall() *receive.Memory {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	if f := t.manager.frequencies[t.channel]; f != nil && t.standIn == nil && t.purpose != Scanning {
		return f.Memory
	}

	return nil
}

// remember keeps what a reception has left. Visits come too often to write it to the disk each time.
func (t *tuning) remember(memory *receive.Memory) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	f := t.manager.frequencies[t.channel]
	if f == nil || t.standIn != nil || memory == nil {
		return
	}

	hadServices := f.Memory != nil && len(f.Memory.Services) > 0
	f.Memory = memory
	if t.purpose != Visiting || (!hadServices && len(memory.Services) > 0) {
		t.manager.save(f)
	}
}
