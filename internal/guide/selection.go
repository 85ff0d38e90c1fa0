package guide

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

var (
	descriptorKeys = []string{"sgddID", "tgc-start", "tgc-end", "ggc", "srvc"}
	fragmentKeys   = []string{
		"fragmentID", "globalServiceID", "serviceType", "globalContentID", "genre", "fragmentType", "fragmentEncoding",
		"validFrom", "validTo", "modified-since",
	}
)

// query is a request to the ESG Server. Repeats of a key are ORed, and different keys ANDed.
type query map[string][]string

func (q query) hasAny(keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return q[key] != nil })
}

func (q query) is(key string) bool {
	return slices.Contains(q[key], "true") || slices.Contains(q[key], "1")
}

// allows reports whether a key is absent or has the value.
func (q query) allows(key string, value any) bool {
	return q[key] == nil || slices.Contains(q[key], fmt.Sprint(value))
}

// allowsTime reports whether a key is absent or has a time that passes, in Unix seconds.
func (q query) allowsTime(key string, passes func(int64) bool) bool {
	return q[key] == nil || slices.ContainsFunc(q[key], func(text string) bool {
		ntp, ok := xmldoc.ParseUint[uint32](text)
		return ok && passes(seconds(sg.Time(ntp)))
	})
}

// serials is a set of fragments.
type serials map[int64]bool

func (s serials) list() string { return list(slices.Collect(maps.Keys(s))) }

func (s serials) keepOnly(others serials) {
	maps.DeleteFunc(s, func(serial int64, _ bool) bool { return !others[serial] })
}

// selector answers a query from one station's guide.
type selector struct {
	query
	index   *store.Index
	station *stationGuide
	now     int64
}

// where returns the station's fragments that meet a condition. In that, ?1 is the station.
func (s selector) where(condition string, args ...any) serials {
	return s.collect("SELECT serial FROM fragments WHERE station = ?1 AND type > 0 AND "+condition, args...)
}

func (s selector) collect(query string, args ...any) serials {
	found := serials{}
	var serial int64
	s.index.Query(query, append([]any{s.station.key()}, args...)...).Each(func() { found[serial] = true }, &serial)
	return found
}

// undeclared returns the fragments that no SGDD of the station declares, since an SGDD may never arrive whole.
func (s selector) undeclared() serials {
	return s.where("id NOT IN (SELECT id FROM declared WHERE station = ?1)")
}

// descriptors returns the SGDDs that the query selects, and their entries that it does.
func (s selector) descriptors() (matched []int64, entries serials) {
	entries = serials{}
	var serial, entry int64
	var id, start, end, genre, service string
	s.index.Query(`SELECT serial, id, coalesce(entry, 0), coalesce(starts, ''), coalesce(ends, ''),
			coalesce(genre, ''), coalesce(service, '')
		FROM fragments LEFT JOIN entries ON descriptor = serial WHERE station = ? AND type = 0 ORDER BY id`,
		s.station.key()).Each(func() {
		isAllowed := entry != 0 && s.hasAny(descriptorKeys...) && s.allowsEntry(id, start, end, genre, service)
		if isAllowed {
			entries[entry] = true
		}

		if (isAllowed || s.takesAllDescriptors()) && !slices.Contains(matched, serial) {
			matched = append(matched, serial)
		}
	}, &serial, &id, &entry, &start, &end, &genre, &service)

	return matched, entries
}

func (q query) takesAllDescriptors() bool { return !q.hasAny(descriptorKeys...) || q.is("complete") }

func (q query) allowsEntry(descriptor, start, end, genre, service string) bool {
	return q.allows("sgddID", descriptor) &&
		q.allows("tgc-start", start) &&
		q.allows("tgc-end", end) &&
		q.allows("ggc", genre) &&
		q.allows("srvc", service)
}

// allowsOwnEntry reports whether the query selects the only entry of the SGDD that we make.
func (s selector) allowsOwnEntry() bool {
	return s.allowsEntry(ownDescriptorID(s.station.id.BSID), "0", "0", "", "")
}

// fragments returns those that pass all keys of the query. entries are what it selects of the SGDDs.
func (s selector) fragments(entries serials) serials {
	selected := s.candidates()
	if s.hasAny(descriptorKeys...) {
		declared := s.where("id IN (SELECT d.id FROM json_each(?2) CROSS JOIN declarations d ON entry = value)",
			entries.list())
		if s.allowsOwnEntry() {
			maps.Copy(declared, s.undeclared())
		}

		selected.keepOnly(declared)
	}

	if s.hasAny("globalServiceID", "serviceType") {
		selected.keepOnly(s.withReferrers(s.services(), s.is("all")))
	}

	if s.hasAny("globalContentID") {
		contents := s.where(
			"type = 2 AND global_id IN (SELECT value FROM json_each(?2))",
			list(s.query["globalContentID"]),
		)
		selected.keepOnly(s.withReferrers(contents, true))
	}

	if s.hasAny("genre") {
		associated := s.withReferrers(s.ofGenres(), true)
		s.addReferred(associated, sg.TypeService)
		selected.keepOnly(associated)
	}

	if s.is("consistent") {
		s.addReferred(selected, sg.TypeContent)
		s.addReferred(selected, sg.TypeService)
		s.dropDangling(selected)
	}

	return selected
}

// candidates returns the fragments that pass the keys which need no look at any other.
func (s selector) candidates() serials {
	const columns = "SELECT serial, type, upcoming, modified, valid_from, valid_to FROM "

	rows := s.index.Query(columns+"fragments WHERE station = ? AND type > 0", s.station.key())
	if s.hasAny("fragmentID") {
		rows = s.index.Query(
			columns+"fragments WHERE station = ? AND +type > 0 AND id IN (SELECT value FROM json_each(?))",
			s.station.key(),
			list(s.query["fragmentID"]),
		)
	}

	selected := serials{}
	var serial, kind, modified, from, to int64
	var isUpcoming bool
	rows.Each(func() {
		isAllowed := s.allows("fragmentType", kind) && s.allows("fragmentEncoding", 0) &&
			(s.hasAny("validFrom", "validTo") || (isValidAt(s.now, from, to) && !isUpcoming)) &&
			// A bound that a fragment does not state holds at any time.
			s.allowsTime("validFrom", func(t int64) bool { return from == 0 || from >= t }) &&
			s.allowsTime("validTo", func(t int64) bool { return to == 0 || to <= t }) &&
			s.allowsTime("modified-since", func(t int64) bool { return time.Unix(0, modified).After(time.Unix(t, 0)) })
		if isAllowed {
			selected[serial] = true
		}
	}, &serial, &kind, &isUpcoming, &modified, &from, &to)

	return selected
}

func (s selector) services() serials {
	var ids []string
	for id, f := range s.station.services {
		lacksType := slices.ContainsFunc(s.query["serviceType"], func(wanted string) bool {
			return !slices.ContainsFunc(f.ServiceTypes, func(t uint8) bool { return fmt.Sprint(t) == wanted })
		})
		if s.allows("globalServiceID", f.GlobalID) && !lacksType {
			ids = append(ids, id)
		}
	}

	return s.where("type = 1 AND id IN (SELECT value FROM json_each(?2))", list(ids))
}

// ofGenres returns the fragments that have all genres of the query.
func (s selector) ofGenres() serials {
	var names []string
	for _, wanted := range s.query["genre"] {
		names = append(names, cmp.Or(sg.GenreName(wanted), wanted))
	}

	return s.where(`NOT EXISTS (SELECT 1 FROM json_each(?2) wanted WHERE lower(wanted.value) NOT IN (
		SELECT lower(value) FROM json_each(CAST(details AS TEXT), '$.genres')))`, list(names))
}

// withReferrers returns some fragments with the Content, and perhaps the Schedules, that refer to them.
func (s selector) withReferrers(core serials, schedules bool) serials {
	found := s.collect(`SELECT f.serial FROM json_each(?2)
		CROSS JOIN fragments target ON target.serial = value AND NOT target.upcoming
		CROSS JOIN links l ON l.id = target.id AND l.type = target.type
		CROSS JOIN fragments f ON f.serial = l.fragment
		WHERE f.station = ?1 AND (f.type != 3 OR ?3)`, core.list(), schedules)
	maps.Copy(found, core)
	return found
}

// referencesOf joins each fragment in the list ?2 to those that it refers to, or to null where one does not resolve.
const referencesOf = `json_each(?2) CROSS JOIN links l ON l.fragment = value
	LEFT JOIN fragments target
	ON target.station = ?1 AND target.id = l.id AND target.type = l.type AND target.upcoming = 0`

// addReferred adds the fragments of a type that the selected ones refer to.
func (s selector) addReferred(selected serials, kind sg.Type) {
	maps.Copy(selected, s.collect("SELECT serial FROM "+referencesOf+" WHERE target.type = ?3", selected.list(), kind))
}

// dropDangling removes the selected fragments that refer to one that is not selected. It takes two rounds, because
// Schedules refer to Content, and that to Services.
func (s selector) dropDangling(selected serials) {
	for range 2 {
		var from, to int64
		s.index.Query("SELECT value, coalesce(serial, 0) FROM "+referencesOf, s.station.key(), selected.list()).
			Each(func() {
				if !selected[to] {
					delete(selected, from)
				}
			}, &from, &to)
	}
}
