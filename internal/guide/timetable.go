package guide

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// maxAirings bounds the timetable of one channel. Two weeks have some hundreds.
	maxAirings = 10_000
	slotSize   = 32
)

// slot is an airing in a timetable. It has no pointers, so that the collector need not look at it.
type slot struct {
	// These are Unix seconds.
	start, end int64
	// The id of its Content is this part of the timetable's ids.
	idFrom, idTo uint32
	station      media.ServiceID
}

// scheduleEntry is an airing whose Content is yet to be looked up.
type scheduleEntry struct {
	slot
	content string
}

// timetable is a channel's airings in order, as the station that carries the channel lists the airings.
type timetable struct {
	slots   []slot
	ids     string
	carrier int
	// It holds from one time until another, when a schedule comes into force or expires.
	from, until int64
}

func (t timetable) size() int { return len(t.slots)*slotSize + len(t.ids) }

// timetables remembers how each channel's schedules fit together, by the channel's key.
type timetables struct {
	byChannel map[string]timetable
	bytes     int
}

func (t *timetables) clear() { *t = timetables{} }

func (t *timetables) forget(key string) {
	t.bytes -= t.byChannel[key].size()
	delete(t.byChannel, key)
}

func (t *timetables) keep(key string, table timetable) {
	t.forget(key)
	if t.byChannel == nil {
		t.byChannel = map[string]timetable{}
	}

	t.byChannel[key] = table
	t.bytes += table.size()
}

// invalidate forgets the timetables that a schedule has a part in.
func (g *Guide) invalidate(s *stationGuide, schedule int64) {
	var id string
	g.index.Query("SELECT id FROM links WHERE fragment = ? AND type = 1", schedule).Each(func() {
		if f := s.services[id]; f != nil {
			g.timetables.forget(describedService{Fragment: f, station: s.id}.channelKey())
		}
	}, &id)
}

// storedSchedule is a Schedule fragment of a channel.
type storedSchedule struct {
	serial, modified, validFrom, validTo int64
	station                              media.ServiceID
}

// schedulesOf returns the Schedule fragments that refer to a service.
func (g *Guide) schedulesOf(service describedService) (schedules []storedSchedule) {
	s := storedSchedule{station: service.station}
	g.index.Query(`SELECT serial, modified, valid_from, valid_to FROM fragments INDEXED BY fragments_by_type
		WHERE station = ?1 AND type = 3 AND upcoming = 0
		AND serial IN (SELECT fragment FROM links WHERE id = ?2 AND type = 1)`,
		stationKey(service.station), service.ID).
		Each(func() { schedules = append(schedules, s) }, &s.serial, &s.modified, &s.validFrom, &s.validTo)
	return schedules
}

// timetableOf returns a channel's airings in order. The caller must not change them.
func (g *Guide) timetableOf(c *Channel) timetable {
	g.lock()
	defer g.unlock()

	carrier := -1
	if c.Received != nil {
		carrier = int(c.Received.ID.BSID)
	}

	now := c.Now.Unix()
	table, found := g.timetables.byChannel[c.key]
	if len(c.fragments) > 0 && (!found || table.carrier != carrier || now < table.from || now >= table.until) {
		table = g.buildTimetable(c, carrier)
		g.timetables.keep(c.key, table)
	}

	// A guide that lies wholly in the past tells of a wrong clock, and is better than none.
	if old := firstEndingAfter(table.slots, c.Now.Add(-history).Unix()); old < len(table.slots) {
		table.slots = table.slots[old:]
	}

	return table
}

// buildTimetable fits a channel's schedules together. Where they overlap, its own station's come before another's
// copy, and then the later.
func (g *Guide) buildTimetable(c *Channel, carrier int) timetable {
	table := timetable{carrier: carrier, until: math.MaxInt64}
	now := c.Now.Unix()
	var own, copies []storedSchedule
	for _, service := range c.fragments {
		for _, s := range g.schedulesOf(service) {
			table.holdUntilChange(now, s.validFrom, s.validTo)
			switch {
			case !isValidAt(now, s.validFrom, s.validTo):
			case int(s.station.BSID) == carrier:
				own = append(own, s)
			default:
				copies = append(copies, s)
			}
		}
	}

	var ids []byte
	for _, s := range slices.Concat(latestFirst(own), latestFirst(copies)) {
		e := slot{station: s.station}
		var id string
		// Within a schedule, an airing ends where the next begins.
		g.index.Query(`SELECT starts, ends, id FROM links WHERE fragment = ? AND type = 2
			ORDER BY starts DESC, position LIMIT ?`, s.serial, maxAirings-len(table.slots)).Each(func() {
			before := len(table.slots)
			e.idFrom = uint32(len(ids))
			e.idTo = uint32(len(ids) + len(id))
			table.slots = fit(table.slots, e)
			if len(table.slots) > before {
				ids = append(ids, id...)
			}
		}, &e.start, &e.end, &id)
	}

	table.slots = slices.Clone(table.slots)
	table.ids = string(ids)
	return table
}

// holdUntilChange narrows the time for which a timetable holds to that between the nearest of some changes.
func (t *timetable) holdUntilChange(now int64, changes ...int64) {
	for _, at := range changes {
		if at > now {
			t.until = min(t.until, at)
		} else {
			t.from = max(t.from, at)
		}
	}
}

func isValidAt(now, validFrom, validTo int64) bool {
	return validFrom <= now && (validTo == 0 || validTo > now)
}

func latestFirst(schedules []storedSchedule) []storedSchedule {
	slices.SortFunc(schedules, func(a, b storedSchedule) int {
		return cmp.Or(cmp.Compare(b.modified, a.modified), cmp.Compare(b.serial, a.serial))
	})

	return schedules
}

// fit adds an airing, trimmed to the first stretch of its time that is free. It is left out only if none is.
func fit(entries []slot, e slot) []slot {
	i := firstEndingAfter(entries, e.start)
	for ; i < len(entries) && entries[i].start <= e.start && e.start < e.end; i++ {
		e.start = entries[i].end
	}

	if i < len(entries) {
		e.end = min(e.end, entries[i].start)
	}

	if e.start >= e.end {
		return entries
	}

	return slices.Insert(entries, i, e)
}

func firstEndingAfter(entries []slot, at int64) int {
	return sort.Search(len(entries), func(i int) bool { return entries[i].end > at })
}
