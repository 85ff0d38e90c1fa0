package guide

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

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

// allowsTime reports whether a key is absent or has a time that passes.
func (q query) allowsTime(key string, passes func(time.Time) bool) bool {
	return q[key] == nil || slices.ContainsFunc(q[key], func(text string) bool {
		seconds, ok := xmldoc.ParseUint[uint32](text)
		return ok && passes(sg.Time(seconds))
	})
}

// selectDescriptors returns the SGDDs that the query selects, and the fragment ids that they declare.
// The ids are nil if the query has no key about SGDDs.
func (q query) selectDescriptors(s *stationGuide) (matched []*descriptor, declared map[string]bool) {
	if !q.hasAny(descriptorKeys...) {
		return s.allDescriptors(), nil
	}

	declared = map[string]bool{}
	for _, d := range s.allDescriptors() {
		if (q.allows("sgddID", d.ID) && d.declare(declared, q.allowsGroup)) || q.is("complete") {
			matched = append(matched, d)
		}
	}

	return matched, declared
}

func (q query) allowsGroup(g *sg.Group) bool {
	return q.allows("tgc-start", g.Start) &&
		q.allows("tgc-end", g.End) &&
		q.allows("ggc", g.Genre) &&
		q.allows("srvc", g.Service)
}

// selectFragments returns the fragments that pass all keys of the query.
func (q query) selectFragments(s *stationGuide, declared map[string]bool, now time.Time) map[*fragment]bool {
	selected := s.where(func(f *fragment) bool {
		return (declared == nil || declared[f.ID]) && q.allows("fragmentID", f.ID)
	})
	narrow := func(keep map[*fragment]bool) {
		maps.DeleteFunc(selected, func(f *fragment, _ bool) bool { return !keep[f] })
	}
	if q.hasAny("globalServiceID", "serviceType") {
		narrow(s.withReferrers(s.where(q.allowsService), q.is("all")))
	}

	if q.hasAny("globalContentID") {
		narrow(s.withReferrers(
			s.where(func(f *fragment) bool {
				return f.Type == sg.TypeContent && q.allows("globalContentID", f.GlobalID)
			}),
			true,
		))
	}

	if q.hasAny("genre") {
		ofGenre := s.where(q.allowsGenres)
		associated := s.withReferrers(ofGenre, true)
		s.addServices(associated)
		narrow(associated)
	}

	maps.DeleteFunc(selected, func(f *fragment, _ bool) bool { return !q.allowsFragment(f, now) })
	if q.is("consistent") {
		s.resolveReferences(selected)
		s.dropDangling(selected)
	}

	return selected
}

func (q query) allowsService(f *fragment) bool {
	return f.Type == sg.TypeService &&
		q.allows("globalServiceID", f.GlobalID) &&
		!slices.ContainsFunc(q["serviceType"], func(wanted string) bool {
			return !slices.ContainsFunc(f.ServiceTypes, func(t uint8) bool { return fmt.Sprint(t) == wanted })
		})
}

func (q query) allowsGenres(f *fragment) bool {
	return !slices.ContainsFunc(q["genre"], func(wanted string) bool {
		return !slices.ContainsFunc(f.Genres, func(name string) bool {
			return strings.EqualFold(name, cmp.Or(sg.GenreName(wanted), wanted))
		})
	})
}

func (q query) allowsFragment(f *fragment, now time.Time) bool {
	return q.allows("fragmentType", f.Type) && q.allows("fragmentEncoding", 0) &&
		(q.hasAny("validFrom", "validTo") || (f.validAt(now) && !f.record.Upcoming)) &&
		// A bound that a fragment does not state holds at any time.
		q.allowsTime("validFrom", func(t time.Time) bool { return f.ValidFrom.IsZero() || !f.ValidFrom.Before(t) }) &&
		q.allowsTime("validTo", func(t time.Time) bool { return f.ValidTo.IsZero() || !f.ValidTo.After(t) }) &&
		q.allowsTime("modified-since", func(t time.Time) bool { return f.record.Modified.After(t) })
}

func (s *stationGuide) where(match func(*fragment) bool) map[*fragment]bool {
	found := map[*fragment]bool{}
	for _, f := range s.fragments {
		if match(f) {
			found[f] = true
		}
	}

	return found
}

// withReferrers returns some fragments with the Content, and perhaps the Schedules, that refer to them.
func (s *stationGuide) withReferrers(core map[*fragment]bool, schedules bool) map[*fragment]bool {
	return s.where(func(f *fragment) bool {
		if core[f] || (f.Type == sg.TypeSchedule && !schedules) {
			return core[f]
		}

		return slices.ContainsFunc(s.referencesOf(f), func(other *fragment) bool { return core[other] })
	})
}

// referencesOf returns the fragments that one refers to, with nil for each reference that does not
// resolve.
func (s *stationGuide) referencesOf(f *fragment) (referred []*fragment) {
	for _, id := range f.Services {
		referred = append(referred, s.services[id])
	}

	for _, w := range f.Windows {
		referred = append(referred, s.fragments[fragmentKey{kind: sg.TypeContent, id: w.Content}])
	}

	return referred
}

func (s *stationGuide) addServices(selected map[*fragment]bool) {
	for _, f := range inOrder(selected) {
		for _, id := range f.Services {
			if service := s.services[id]; service != nil {
				selected[service] = true
			}
		}
	}
}

func (s *stationGuide) resolveReferences(selected map[*fragment]bool) {
	for _, f := range inOrder(selected) {
		for _, referred := range s.referencesOf(f) {
			if referred != nil {
				selected[referred] = true
			}
		}
	}

	s.addServices(selected)
}

// dropDangling removes the selected fragments that refer to one that is not selected. It relies on the
// order: Content comes before the Schedules that refer to it.
func (s *stationGuide) dropDangling(selected map[*fragment]bool) {
	for _, f := range inOrder(selected) {
		if slices.ContainsFunc(s.referencesOf(f), func(referred *fragment) bool { return !selected[referred] }) {
			delete(selected, f)
		}
	}
}

func inOrder(fragments map[*fragment]bool) []*fragment {
	return slices.SortedFunc(maps.Keys(fragments), func(a, b *fragment) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID), a.ValidFrom.Compare(b.ValidFrom))
	})
}
