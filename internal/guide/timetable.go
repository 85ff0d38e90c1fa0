package guide

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

// scheduleEntry is an airing whose content is looked up when it is asked for.
type scheduleEntry struct {
	sg.Window
	station *stationGuide
}

// timetable is a channel's airings in order, as they are for the station that carries it.
type timetable struct {
	entries []scheduleEntry
	carrier int
}

// timetableOf returns a channel's airings in order. Where schedules overlap, its own station's come before another's
// copy, and then the later.
func (g *Guide) timetableOf(c *Channel) []scheduleEntry {
	carrier := -1
	if c.Received != nil {
		carrier = int(c.Received.ID.BSID)
	}

	if cached, found := g.timetables[c.key]; (found && cached.carrier == carrier) || len(c.fragments) == 0 {
		return cached.entries
	}

	var own, copies []*fragment
	for _, service := range c.fragments {
		for f := range service.station.schedules[service.ID] {
			switch {
			case !f.validAt(c.Now):
			case int(f.record.BSID) == carrier:
				own = append(own, f)
			default:
				copies = append(copies, f)
			}
		}
	}

	var entries []scheduleEntry
	for _, schedule := range slices.Concat(latestFirst(own), latestFirst(copies)) {
		// Within a schedule, an airing ends where the next begins.
		byStart := func(a, b sg.Window) int { return b.Start.Compare(a.Start) }
		for _, w := range slices.SortedStableFunc(slices.Values(schedule.Windows), byStart) {
			entries = fit(entries, scheduleEntry{Window: w, station: schedule.station})
		}
	}

	// A guide that lies wholly in the past tells of a wrong clock, and is better than none.
	if old := firstEndingAfter(entries, c.Now.Add(-history)); old < len(entries) {
		entries = entries[old:]
	}

	g.timetables[c.key] = timetable{entries: entries, carrier: carrier}

	return entries
}

func latestFirst(schedules []*fragment) []*fragment {
	slices.SortFunc(schedules, func(a, b *fragment) int {
		return cmp.Or(b.record.Modified.Compare(a.record.Modified), cmp.Compare(b.serial, a.serial))
	})

	return schedules
}

// fit adds an airing, trimmed to the first stretch of its time that is free. It is left out only if none is.
func fit(entries []scheduleEntry, e scheduleEntry) []scheduleEntry {
	i := firstEndingAfter(entries, e.Start)
	for ; i < len(entries) && !entries[i].Start.After(e.Start) && e.Start.Before(e.End); i++ {
		e.Start = entries[i].End
	}

	if i < len(entries) && entries[i].Start.Before(e.End) {
		e.End = entries[i].Start
	}

	if !e.Start.Before(e.End) {
		return entries
	}

	return slices.Insert(entries, i, e)
}

func firstEndingAfter(entries []scheduleEntry, at time.Time) int {
	return sort.Search(len(entries), func(i int) bool { return entries[i].End.After(at) })
}
