// Package guide keeps the service guides of all broadcasts in SQLite, and answers for them as one.
package guide

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

const (
	maxUnitSize     = 64 << 20
	maxFragmentSize = 2 << 20
	// batchSize is how many fragments are written or read in one go, between which others get their turn.
	batchSize = 128
)

// Guide is safe for concurrent use.
type Guide struct {
	// Memory, if set, accounts for what the guide keeps on the heap.
	Memory *memory.Account

	// now gives the time by the clock of a broadcast stream's input.
	now func(bsid uint16) time.Time
	log *slog.Logger

	mu    sync.Mutex
	index *store.Index
	// stations is indexed by the service that sends each guide. Two broadcasters may share a stream.
	stations map[media.ServiceID]*stationGuide
	// cost counts against maxCost, and serviceCost against maxServiceCost.
	cost, serviceCost int
	// seen holds when a fragment was last repeated in this run, in Unix seconds, by its serial. It is not stored, so
	// that an unchanged carousel lets the disk sleep.
	seen       map[int64]uint32
	timetables timetables
	ticks      int
}

// stationGuide is the guide that one service sends. Ids are unique only within it.
type stationGuide struct {
	id media.ServiceID
	// services holds the Service fragments in force, by their ids. They are few, and every answer needs them.
	services map[string]*sg.Fragment
	// since is when the guide was first heard in this run. Only from then on is its clock known.
	since time.Time
	// awaitedFrom is when it was first missed, while it has not been heard.
	awaitedFrom time.Time
	withdrawnAt time.Time
	prunedAt    time.Time
}

func stationKey(id media.ServiceID) int64 { return int64(id.BSID)<<16 | int64(id.Service) }

func (s *stationGuide) key() int64 { return stationKey(s.id) }

// New opens the guide in db's folder.
func New(db *store.Database, now func(bsid uint16) time.Time) *Guide {
	g := &Guide{
		now:      now,
		log:      db.Log(),
		index:    db.OpenIndex(fileName, migrations),
		stations: map[media.ServiceID]*stationGuide{},
		seen:     map[int64]uint32{},
	}

	g.lock()
	defer g.unlock()

	g.load()
	g.importRecords(db)
	return g
}

func (g *Guide) lock() { g.mu.Lock() }

// unlock also reports a failure to read, which has cost its caller some of its answer.
func (g *Guide) unlock() {
	const seenSize = 24

	defer g.mu.Unlock()

	if err := g.index.Err(); err != nil {
		g.log.Warn("cannot read the guide", "error", err)
		g.timetables.clear()
	}

	if !g.Memory.Set(g.serviceCost + len(g.seen)*seenSize + g.timetables.bytes) {
		g.timetables.clear()
	}
}

// write makes a change whole or not at all. change may be called twice.
func (g *Guide) write(change func()) error { return g.index.Write(change, g.load) }

// load reads what is kept on the heap.
func (g *Guide) load() {
	g.cost = 0
	g.serviceCost = 0
	g.timetables.clear()
	for _, s := range g.stations {
		clear(s.services)
	}

	var key int64
	var cost int
	station := func() *stationGuide { return g.station(media.ServiceID{BSID: uint16(key >> 16), Service: uint16(key)}) }
	g.index.Query("SELECT station, sum(cost) FROM fragments GROUP BY station").Each(func() {
		station()
		g.cost += cost
	}, &key, &cost)

	var document []byte
	var isUpcoming bool
	g.index.Query(`SELECT station, cost, upcoming, xml FROM fragments JOIN documents ON fragment = serial
		WHERE type = ?`, sg.TypeService).Each(func() {
		g.serviceCost += cost
		if f, err := sg.ParseFragment(document); err == nil && !isUpcoming {
			station().services[f.ID] = f
		}
	}, &key, &cost, &isUpcoming, &document)
}

func (g *Guide) stationsInOrder() []*stationGuide {
	return slices.SortedFunc(maps.Values(g.stations), func(a, b *stationGuide) int { return a.id.Compare(b.id) })
}

func (g *Guide) station(id media.ServiceID) *stationGuide {
	if g.stations[id] == nil {
		g.stations[id] = &stationGuide{id: id, services: map[string]*sg.Fragment{}}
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

	for len(entries) > 0 {
		fragments, rest, parseErr := parseBatch(entries, now)
		added, addErr := g.addFragments(sender, fragments, now, len(rest) == 0)
		changed = changed || added
		err = cmp.Or(addErr, parseErr, err)
		entries = rest
	}

	return changed, err
}

// parseBatch reads as many entries as make one batch, and returns the rest.
func parseBatch(entries []sg.Entry, now time.Time) (fragments []*fragment, rest []sg.Entry, err error) {
	size := 0
	for n, entry := range entries {
		if n == batchSize || size > maxFragmentSize {
			return fragments, entries[n:], err
		}

		size += len(entry.XML)
		f, parseErr := parseFragment(entry, now)
		if parseErr != nil {
			err = fmt.Errorf("transport id %d: %w", entry.TransportID, parseErr)
		} else if f != nil {
			fragments = append(fragments, f)
		}
	}

	return fragments, nil, err
}

// addFragments stores a batch, and reports whether any was new. isLast says that it ends its SGDU.
func (g *Guide) addFragments(sender media.ServiceID, batch []*fragment, now time.Time, isLast bool) (bool, error) {
	g.lock()
	defer g.unlock()

	var changed bool
	var refusal error
	err := g.write(func() {
		s := g.noteHeard(sender, now)
		for _, f := range batch {
			added, err := g.addFragment(s, *f, now)
			changed = changed || added
			refusal = cmp.Or(err, refusal)
		}

		if isLast && g.removeWithdrawn(s, now) {
			changed = true
		}
	})

	return changed, cmp.Or(err, refusal)
}

// noteHeard returns a station's guide, and notes when it was first heard.
func (g *Guide) noteHeard(sender media.ServiceID, now time.Time) *stationGuide {
	s := g.station(sender)
	if old := g.stations[media.ServiceID{BSID: sender.BSID}]; old != nil && old != s && old.since.IsZero() {
		g.adopt(old, s)
	}

	s.since = cmp.Or(s.since, now)
	return s
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}

	return b
}

// list returns some values as an argument for json_each. The guide passes only values that marshal.
func list[T any](values []T) string {
	text, _ := json.Marshal(append([]T{}, values...))
	return string(text)
}
