// Package guide keeps the service guides of all broadcasts, and answers for them as one.
package guide

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

const (
	maxUnitSize     = 64 << 20
	maxFragmentSize = 2 << 20
	maxBytes        = 256 << 20
	// fragmentOverhead is charged for each fragment, so that tiny ones are bounded too.
	fragmentOverhead = 256
	// versionMemory is how long a fragment keeps older versions out after it was last sent.
	// After that, a lower version means that the station has started counting anew.
	versionMemory = 15 * time.Minute
)

// Guide is safe for concurrent use.
type Guide struct {
	db *store.Database
	// now gives the time by the clock of a broadcast stream's input.
	now func(bsid uint16) time.Time

	mu sync.Mutex
	// stations is indexed by the service that sends each guide. Two broadcasters may share a stream.
	stations map[media.ServiceID]*stationGuide
	bytes    int
	serial   uint64
	// timetables holds each channel's airings, by its key, for as long as they are unchanged.
	timetables map[string]timetable
}

// stationGuide is the guide that one service sends. Ids are unique only within it.
type stationGuide struct {
	id          media.ServiceID
	fragments   map[fragmentKey]*fragment
	services    map[string]*fragment
	schedules   map[string]map[*fragment]bool // by the id of their service
	descriptors map[string]*descriptor
	// since is when the guide was first heard in this run. Only from then on is its clock known.
	since time.Time
	// awaitedFrom is when it was first missed, while it has not been heard.
	awaitedFrom time.Time
	// withdrawn holds the ids that the SGDDs no longer declare, and when the last was withdrawn.
	withdrawn   map[string]bool
	withdrawnAt time.Time
}

type fragmentKey struct {
	kind sg.Type
	id   string
	// upcoming marks a version that waits for its validFrom, beside the one in force.
	upcoming bool
}

// record is the stored form of a fragment or descriptor.
type record struct {
	BSID uint16 `json:"bsid"`
	// Service is 0 in the records of the first release, which kept one guide for each broadcast stream.
	Service     uint16    `json:"service,omitempty"`
	Upcoming    bool      `json:"upcoming,omitempty"`
	TransportID uint32    `json:"transportId,omitempty"`
	Version     uint32    `json:"version"`
	Modified    time.Time `json:"modified"`
	XML         []byte    `json:"xml"`
}

func (r *record) sender() media.ServiceID { return media.ServiceID{BSID: r.BSID, Service: r.Service} }

// prefix begins its storage key.
func (r *record) prefix() string {
	if r.Service == 0 {
		return fmt.Sprint(r.BSID)
	}

	return r.sender().String()
}

type fragment struct {
	*sg.Fragment
	station *stationGuide
	record  record
	// serial orders the fragments that were modified at the same moment.
	serial uint64
	seen   time.Time
	words  string // for search, once asked for
	// served is the XML for strict parsers, once asked for.
	served []byte
}

// New loads the guide that db holds.
func New(db *store.Database, now func(bsid uint16) time.Time) *Guide {
	g := &Guide{db: db, now: now, stations: map[media.ServiceID]*stationGuide{}, timetables: map[string]timetable{}}
	store.Load(db, store.TableGuide, func(key string, r *record) {
		if strings.HasPrefix(key, descriptorPrefix) {
			if d, err := sg.ParseDescriptor(r.XML); err == nil {
				g.station(r.sender()).descriptors[d.ID] = &descriptor{Descriptor: d, record: *r, seen: r.Modified}
			}
		} else if f, err := sg.ParseFragment(r.XML); err == nil {
			g.index(&fragment{Fragment: f, record: *r, seen: r.Modified})
		}
	})

	return g
}

func (g *Guide) stationsInOrder() []*stationGuide {
	return slices.SortedFunc(maps.Values(g.stations), func(a, b *stationGuide) int { return a.id.Compare(b.id) })
}

func (g *Guide) station(id media.ServiceID) *stationGuide {
	if g.stations[id] == nil {
		g.stations[id] = &stationGuide{
			id:          id,
			withdrawn:   map[string]bool{},
			fragments:   map[fragmentKey]*fragment{},
			services:    map[string]*fragment{},
			schedules:   map[string]map[*fragment]bool{},
			descriptors: map[string]*descriptor{},
		}
	}

	return g.stations[id]
}

// ErrOtherFile reports a file that is neither an SGDD nor an SGDU, such as a logo.
var ErrOtherFile = errors.New("not part of a guide")

// AddFile reads an SGDD or SGDU, and reports whether it changed the guide. A fragment
// that cannot be read costs only itself.
func (g *Guide) AddFile(sender media.ServiceID, data []byte, now time.Time) (changed bool, err error) {
	data, err = gz.Inflate(data, maxUnitSize)
	if err != nil {
		return false, err
	}

	if bytes.Contains(data[:min(len(data), 1024)], []byte("ServiceGuideDeliveryDescriptor")) {
		return g.addDescriptor(sender, data, now)
	}

	entries, err := sg.ParseUnit(data)
	if len(entries) == 0 {
		return false, ErrOtherFile
	}

	for _, entry := range entries {
		added, fragmentErr := g.addEntry(sender, entry, now)
		changed = changed || added
		if fragmentErr != nil {
			err = fmt.Errorf("transport id %d: %w", entry.TransportID, fragmentErr)
		}
	}

	return g.settle(sender, now) || changed, err
}

// addEntry stores one fragment of an SGDU, and reports whether it was new. Repeats and stale versions
// are ignored.
func (g *Guide) addEntry(sender media.ServiceID, entry sg.Entry, now time.Time) (bool, error) {
	if len(entry.XML) > maxFragmentSize {
		return false, fmt.Errorf("fragment is over the limit of %d bytes", maxFragmentSize)
	}

	parsed, err := sg.ParseFragment(entry.XML)
	if errors.Is(err, sg.ErrNoID) && parsed.Type == sg.TypeSchedule && len(parsed.Windows) == 0 {
		return false, nil // real guides have such empty shells
	}

	if err != nil {
		return false, err
	}

	f := &fragment{
		Fragment: parsed,
		seen:     now,
		record: record{
			BSID:        sender.BSID,
			Service:     sender.Service,
			TransportID: entry.TransportID,
			Version:     max(entry.Version, parsed.Version),
			Modified:    now,
			XML:         bytes.Clone(entry.XML),
		},
	}

	g.mu.Lock()
	defer g.mu.Unlock()

	s := g.noteHeard(sender, now)
	current := s.fragments[f.key()]
	if current != nil && current.ValidFrom.After(now) && !f.ValidFrom.After(now) {
		// The coming version has arrived before the one in force.
		g.remove(current)
		current.record.Upcoming = true
		g.put(current)
		current = nil
	}

	if current != nil && f.ValidFrom.After(now) && !current.ValidFrom.After(now) {
		f.record.Upcoming = true
		current = s.fragments[f.key()]
	}

	switch {
	case current == nil:
	case bytes.Equal(current.record.XML, f.record.XML):
		current.seen = now
		return false, nil
	case int32(f.record.Version-current.record.Version) < 0 && now.Sub(latest(current.seen, s.since)) < versionMemory:
		return false, nil
	}

	if g.bytes+len(entry.XML) > maxBytes {
		return false, fmt.Errorf("the guide is over the limit of %d bytes", maxBytes)
	}

	g.put(f)
	return true, nil
}

// noteHeard returns a station's guide, and notes when it was first heard.
func (g *Guide) noteHeard(sender media.ServiceID, now time.Time) *stationGuide {
	s := g.station(sender)
	if old := g.stations[media.ServiceID{BSID: sender.BSID}]; old != nil && old != s && old.since.IsZero() {
		g.adopt(old, sender.Service)
	}

	if s.since.IsZero() {
		s.since = now
	}

	return s
}

// adopt gives a guide that was stored without its sender to the first that is heard on its broadcast stream.
func (g *Guide) adopt(old *stationGuide, service uint16) {
	for _, f := range inOrder(old.where(func(*fragment) bool { return true })) {
		g.remove(f)
		f.record.Service = service
		g.put(f)
	}

	for _, d := range old.descriptors {
		g.db.Delete(store.TableGuide, d.storageKey())
		d.record.Service = service
		g.putDescriptor(d)
	}

	delete(g.stations, old.id)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}

	return b
}

func (f *fragment) key() fragmentKey {
	return fragmentKey{kind: f.Type, id: f.ID, upcoming: f.record.Upcoming}
}

func (f *fragment) storageKey() string {
	return fmt.Sprintf("%s %d %t %s", f.record.prefix(), f.Type, f.record.Upcoming, f.ID)
}

func (f *fragment) validAt(now time.Time) bool {
	return !f.ValidFrom.After(now) && (f.ValidTo.IsZero() || f.ValidTo.After(now))
}

func (g *Guide) put(f *fragment) {
	if old := g.station(f.record.sender()).fragments[f.key()]; old != nil {
		g.unindex(old)
	}

	g.index(f)
	g.db.Put(store.TableGuide, f.storageKey(), f.record)
}

func (g *Guide) remove(f *fragment) {
	g.unindex(f)
	g.db.Delete(store.TableGuide, f.storageKey())
}

func (g *Guide) index(f *fragment) {
	s := g.station(f.record.sender())
	f.station = s
	g.serial++
	s.fragments[f.key()] = f
	f.serial = g.serial
	g.bytes += len(f.record.XML) + fragmentOverhead
	switch {
	case f.record.Upcoming:
	case f.Type == sg.TypeService:
		s.services[f.ID] = f
	case f.Type == sg.TypeSchedule:
		for _, service := range f.Services {
			if s.schedules[service] == nil {
				s.schedules[service] = map[*fragment]bool{}
			}

			s.schedules[service][f] = true
		}
	}

	g.invalidate(s, f)
}

func (g *Guide) unindex(f *fragment) {
	s := f.station
	delete(s.fragments, f.key())
	g.bytes -= len(f.record.XML) + fragmentOverhead
	if s.services[f.ID] == f {
		delete(s.services, f.ID)
	}

	for _, service := range f.Services {
		delete(s.schedules[service], f)
		if len(s.schedules[service]) == 0 {
			delete(s.schedules, service)
		}
	}

	g.invalidate(s, f)
}

// invalidate drops the cached timetables that a fragment has a part in.
func (g *Guide) invalidate(s *stationGuide, f *fragment) {
	if f.Type == sg.TypeService {
		delete(g.timetables, channelKey(f))
	}

	for _, id := range f.Services {
		if service := s.services[id]; service != nil && f.Type == sg.TypeSchedule {
			delete(g.timetables, channelKey(service))
		}
	}
}
