package guide

import (
	"encoding/json"
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

// Airing is one showing of a programme.
type Airing struct {
	Channel                    *Channel
	Start, End                 time.Time
	ContentID, GlobalContentID string
	// BSID names the broadcast stream whose guide lists the airing.
	BSID uint16
	// Details is empty while the Content fragment has not arrived.
	sg.Details
}

// Query selects airings. Its zero value selects all.
type Query struct {
	From, To time.Time
	// Matches, if set, is the result of a search.
	Matches *Matches
	// Limit bounds the airings of each channel, unless it is 0.
	Limit int
}

// Airings yields those of a channel that overlap the query's time, in order. The guide is not locked while the caller
// has one.
func (g *Guide) Airings(c *Channel, q Query) iter.Seq[Airing] {
	return func(yield func(Airing) bool) {
		for batch := range slices.Chunk(q.selectFrom(g.timetableOf(c)), batchSize) {
			if !yieldAll(describe(c, batch, g.contentsOf(batch)), yield) {
				return
			}
		}
	}
}

// Grid yields the airings of one channel after another. It reads ahead on another goroutine, because SQLite takes as
// long over an airing as the caller does.
func (g *Guide) Grid(channels []Channel, queryOf func(*Channel) Query) iter.Seq[Airing] {
	const readAhead = 4

	return func(yield func(Airing) bool) {
		batches := make(chan func() []Airing, readAhead)
		var isStopped atomic.Bool
		go func() {
			defer close(batches)
			for i := 0; i < len(channels) && !isStopped.Load(); i++ {
				c := &channels[i]
				for batch := range slices.Chunk(queryOf(c).selectFrom(g.timetableOf(c)), batchSize) {
					contents := g.contentsOf(batch)
					batches <- func() []Airing { return describe(c, batch, contents) }
				}
			}
		}()

		defer func() {
			isStopped.Store(true)
			for range batches { //nolint:revive // this waits for the goroutine
			}
		}()

		for batch := range batches {
			if !yieldAll(batch(), yield) {
				return
			}
		}
	}
}

func yieldAll(airings []Airing, yield func(Airing) bool) bool {
	return !slices.ContainsFunc(airings, func(a Airing) bool { return !yield(a) })
}

// HasAirings reports whether a channel has any.
func (g *Guide) HasAirings(c *Channel) bool { return len(g.timetableOf(c).slots) > 0 }

func (q Query) selectFrom(table timetable) (selected []scheduleEntry) {
	for _, slot := range table.slots[firstEndingAfter(table.slots, q.From.Unix()):] {
		e := scheduleEntry{slot: slot, content: table.ids[slot.idFrom:slot.idTo]}
		if (!q.To.IsZero() && !time.Unix(e.start, 0).Before(q.To)) || (q.Limit > 0 && len(selected) == q.Limit) {
			break
		}

		if q.Matches == nil || q.Matches.has(stationKey(e.station), e.content) {
			selected = append(selected, e)
		}
	}

	return selected
}

// describe joins some entries of a timetable to their Content fragments.
func describe(c *Channel, entries []scheduleEntry, contents []storedContent) []Airing {
	airings := make([]Airing, len(entries))
	for i, e := range entries {
		airings[i] = Airing{
			Channel:   c,
			Start:     time.Unix(e.start, 0).UTC(),
			End:       time.Unix(e.end, 0).UTC(),
			ContentID: e.content,
			BSID:      e.station.BSID,
		}
	}

	for i, content := range contents {
		a := &airings[i]
		if isValidAt(c.Now.Unix(), content.validFrom, content.validTo) ||
			isValidAt(a.Start.Unix(), content.validFrom, content.validTo) {
			a.GlobalContentID = content.globalID
			_ = json.Unmarshal(content.details, &a.Details) // it has none if it has not arrived
		}

		if len(a.Ratings) == 0 {
			a.Ratings = c.Ratings
		}
	}

	return airings
}

type storedContent struct {
	validFrom, validTo int64
	globalID           string
	details            []byte
}

func (g *Guide) contentsOf(entries []scheduleEntry) []storedContent {
	g.lock()
	defer g.unlock()

	ids := map[media.ServiceID][]string{}
	for _, e := range entries {
		ids[e.station] = make([]string, len(entries))
	}

	for i, e := range entries {
		ids[e.station][i] = e.content
	}

	contents := make([]storedContent, len(entries))
	for station, wanted := range ids {
		var i int
		var c storedContent
		g.index.Query(`SELECT key, valid_from, valid_to, global_id, details FROM json_each(?)
			CROSS JOIN fragments f ON station = ? AND f.id = value AND f.type = 2 AND upcoming = 0`,
			list(wanted), stationKey(station)).
			Each(func() { contents[i] = c }, &i, &c.validFrom, &c.validTo, &c.globalID, &c.details)
	}

	return contents
}
