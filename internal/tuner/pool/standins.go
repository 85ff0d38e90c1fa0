package pool

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/receive"
)

// lineupBSID is added to the major number of a device's channel, to give it the bsid that it lacks.
const lineupBSID = 64000

// standIn is a channel of the device's own that a service can play from.
type standIn struct {
	virtualChannel
	source media.Source
	// isFallback is true if it is used only while raw reception fails.
	isFallback bool
}

// storedLineup is the stored form of the device's lineup.
type storedLineup struct {
	Lineup []virtualChannel `json:"lineup"`
}

func (m *Manager) lineupKey() string {
	kind, _, _ := strings.Cut(m.config.Spec, ":")
	return "lineup " + kind
}

func (m *Manager) loadLineup() {
	store.Load(m.config.Database, store.TableFrequencies, func(key string, stored *storedLineup) {
		if key == m.lineupKey() {
			m.lineup = stored.Lineup
		}
	})

	// What is listed may since have become unwanted.
	for _, c := range m.lineup {
		m.listed[c.serviceID()] = true
	}
}

// refreshLineup asks the device for its channels. It keeps those that it knows if there is no answer.
func (m *Manager) refreshLineup(ctx context.Context, mayScan bool) {
	device, ok := m.config.Device.(lineupDevice)
	if !ok {
		return
	}

	lineup, _ := device.lineup(ctx, mayScan)
	m.mu.Lock()
	defer m.mu.Unlock()

	if len(lineup) > 0 && !slices.Equal(lineup, m.lineup) {
		m.lineup = lineup
		m.config.Database.Put(store.TableFrequencies, m.lineupKey(), storedLineup{Lineup: lineup})
	}

	m.assignStandIns()
}

func (c *virtualChannel) serviceID() media.ServiceID {
	major, _, _ := strings.Cut(c.Number, ".")
	number, _ := strconv.Atoi(major)

	return media.ServiceID{BSID: lineupBSID + uint16(number), Service: c.Minor}
}

// assignStandIns works out what each service can play from, and lists the channels that only the device knows.
func (m *Manager) assignStandIns() {
	before := m.standIns
	m.standIns = map[media.ServiceID]standIn{}

	taken := map[string]bool{}
	for _, f := range m.frequencies {
		for id := range f.Services {
			if own := m.assignToBroadcast(id); own != nil {
				taken[own.Number] = true
			}
		}
	}

	listsATSC1 := m.config.ListsATSC1 != nil && m.config.ListsATSC1()
	listedBefore := m.listed
	m.listed = map[media.ServiceID]bool{}
	for _, c := range m.lineup {
		if c.IsNextGen && !taken[c.Number] {
			m.list(c)
		}
	}

	for _, s := range m.standIns {
		taken[s.Number] = true
	}

	for _, c := range m.lineup {
		if !c.IsNextGen && listsATSC1 && !taken[c.Number] {
			m.list(c)
		}
	}

	for id := range listedBefore {
		if !m.listed[id] {
			m.lineupFeed.RemoveService(id)
		}
	}

	m.applyStandIns(before)
}

// assignToBroadcast finds the stand-in of a service that an SLT lists, and returns the device's own entry for it.
func (m *Manager) assignToBroadcast(id media.ServiceID) *virtualChannel {
	service := m.config.Store.Service(id)
	if service == nil || len(m.lineup) == 0 {
		return nil
	}

	// Some services show that they are encrypted only in their media, which a simulcast then replaces.
	snapshot, _ := service.Snapshot()
	if snapshot.State == media.StateEncrypted && !snapshot.Entry.Protected {
		m.encrypted[id] = true
	}

	own := findOwn(m.lineup, &snapshot.Entry)
	simulcast := findSimulcast(m.lineup, &snapshot.Entry)
	switch isEncrypted := snapshot.Entry.Protected || m.encrypted[id]; {
	case isEncrypted && simulcast != nil:
		m.standIns[id] = standIn{virtualChannel: *simulcast, source: media.SourceSimulcast}
	case !isEncrypted && own != nil && !own.IsProtected:
		m.standIns[id] = standIn{virtualChannel: *own, source: media.SourceTuner, isFallback: true}
	}

	return own
}

// list makes a service of one of the device's channels.
func (m *Manager) list(c virtualChannel) {
	id := c.serviceID()
	info := &media.Service{
		ID:     id,
		Name:   c.Name,
		Source: media.SourceTuner,
		Stage:  media.StageDescribed,
		Entry: lls.Service{
			ID:        id.Service,
			Name:      c.Name,
			Major:     c.Major,
			Minor:     c.Minor,
			Category:  lls.CategoryVideo,
			Protected: c.IsProtected,
		},
	}

	if !c.IsNextGen {
		info.Source = media.SourceATSC1
	}

	if !c.IsProtected {
		m.standIns[id] = standIn{virtualChannel: c, source: info.Source}
	} else if simulcast := findSimulcast(m.lineup, &info.Entry); simulcast != nil {
		m.standIns[id] = standIn{virtualChannel: *simulcast, source: media.SourceSimulcast}
	}

	m.listed[id] = true
	m.lineupFeed.UpdateService(info)
	m.updateService(id)
}

// applyStandIns ends the streams of stand-ins that have changed, and tells their services.
func (m *Manager) applyStandIns(before map[media.ServiceID]standIn) {
	for _, ids := range []map[media.ServiceID]standIn{before, m.standIns} {
		for id := range ids {
			if before[id] == m.standIns[id] {
				continue
			}

			if t := m.streams[id]; t != nil {
				m.release(t)
			}

			m.updateService(id)
		}
	}
}

// updateService tells a service what it plays from, and whether it has a tuner.
func (m *Manager) updateService(id media.ServiceID) {
	service := m.config.Store.Service(id)
	if service == nil {
		return
	}

	var source media.Source
	hasTuner := m.tunedTo(id) != nil
	if m.usesStandIn(id) {
		source = m.standIns[id].source
		hasTuner = m.streams[id] != nil
	}

	service.SetSource(source)
	service.SetDormant(!hasTuner)
	if !hasTuner {
		service.SetTunerProblem("")
	}
}

func (m *Manager) usesStandIn(id media.ServiceID) bool {
	s, found := m.standIns[id]
	return found && (!s.isFallback || m.streams[id] != nil)
}

// streamSink gives the first programme of a stand-in's stream to the service that it stands in for.
type streamSink struct {
	receive.Discard
	tuning  *tuning
	service *cache.Service
	chosen  *media.ServiceID
}

func (s *streamSink) UpdateService(info *media.Service) {
	if s.chosen == nil && info.Stage == media.StageDescribed {
		s.chosen = &info.ID
	}

	if s.chosen != nil && *s.chosen == info.ID {
		s.service.DescribeSource(info)
	}
}

func (s *streamSink) RemoveService(id media.ServiceID) {
	if s.chosen != nil && *s.chosen == id {
		s.chosen = nil
	}
}

func (s *streamSink) AddSegment(id media.ServiceID, segment *media.Segment) {
	if s.chosen != nil && *s.chosen == id && s.tuning.ctx.Err() == nil {
		s.tuning.notePlayed(s.tuning.service)
		s.service.AddFromSource(segment)
	}
}
