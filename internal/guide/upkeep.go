package guide

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

const (
	descriptorPrefix = "descriptor "
	maxDescriptors   = 64
	maxWithdrawn     = 200_000

	// history is how long an airing stays after its end.
	history = 72 * time.Hour
	// carouselTime is the longest that a fragment which is still on the air goes unseen.
	carouselTime = time.Hour
	// descriptorMemory is the same for an SGDD, which is repeated far more often.
	descriptorMemory = 30 * time.Minute
	// absenceTime is how long a stored guide is kept whole while its station is not heard. Its clock is not known.
	absenceTime = 24 * time.Hour
	// serviceMemory is how long a service stays that has no schedule.
	serviceMemory = 14 * 24 * time.Hour
)

type descriptor struct {
	*sg.Descriptor
	record record
	seen   time.Time
}

func (d *descriptor) storageKey() string {
	return fmt.Sprint(descriptorPrefix, d.record.prefix(), " ", d.ID)
}

// addDescriptor stores an SGDD, and notes the fragments that its new version has withdrawn (OMA SG §5.5).
func (g *Guide) addDescriptor(sender media.ServiceID, data []byte, now time.Time) (bool, error) {
	parsed, err := sg.ParseDescriptor(data)
	if err != nil {
		return false, err
	}

	g.mu.Lock()
	defer g.mu.Unlock()

	s := g.noteHeard(sender, now)
	previous := s.descriptors[parsed.ID]
	switch {
	case previous == nil:
	case bytes.Equal(previous.record.XML, data):
		previous.seen = now
		return false, nil
	case int32(parsed.Version-previous.Version) < 0 && now.Sub(previous.seen) < versionMemory:
		return false, nil
	}

	before := s.declared()
	g.putDescriptor(&descriptor{
		Descriptor: parsed,
		seen:       now,
		record: record{
			BSID:     sender.BSID,
			Service:  sender.Service,
			Version:  parsed.Version,
			Modified: now,
			XML:      data,
		},
	})

	after := s.declared()
	for id := range before {
		if !after[id] {
			s.withdrawn[id] = true
			s.withdrawnAt = now
		}
	}

	g.pruneDescriptors(s, now)
	g.removeWithdrawn(s, now)

	return true, nil
}

func (g *Guide) putDescriptor(d *descriptor) {
	g.station(d.record.sender()).descriptors[d.ID] = d
	g.db.Put(store.TableGuide, d.storageKey(), d.record)
}

// pruneDescriptors removes the SGDDs that have left the carousel while others go on, and the oldest of too many.
func (g *Guide) pruneDescriptors(s *stationGuide, now time.Time) {
	latestFirst := func(a, b *descriptor) int { return b.seen.Compare(a.seen) }
	for n, d := range slices.SortedFunc(maps.Values(s.descriptors), latestFirst) {
		hasLeft := now.Sub(latest(d.seen, s.since)) > descriptorMemory && (n > 0 || len(s.fragments) == 0)
		if hasLeft || n >= maxDescriptors {
			delete(s.descriptors, d.ID)
			g.db.Delete(store.TableGuide, d.storageKey())
		}
	}
}

// settle removes what has been withdrawn if that can be done now, and reports whether it has.
func (g *Guide) settle(sender media.ServiceID, now time.Time) bool {
	g.mu.Lock()
	defer g.mu.Unlock()

	s := g.stations[sender]

	return s != nil && g.removeWithdrawn(s, now)
}

// removeWithdrawn waits until the fragments that take their place have come: all or, after a round of the carousel,
// most. One vendor withdraws its whole guide with each edition.
func (g *Guide) removeWithdrawn(s *stationGuide, now time.Time) (removed bool) {
	if len(s.withdrawn) == 0 {
		return false
	}

	declared := s.declared()
	missing := maps.Clone(declared)
	delete(missing, "")
	for key := range s.fragments {
		delete(missing, key.id)
	}

	hasWaited := now.Sub(s.withdrawnAt) > carouselTime && 2*len(missing) < len(declared)
	if len(missing) > 0 && !hasWaited && len(s.withdrawn) < maxWithdrawn {
		return false
	}

	for _, f := range s.fragments {
		if s.withdrawn[f.ID] && !declared[f.ID] {
			g.remove(f)
			removed = true
		}
	}

	clear(s.withdrawn)

	return removed
}

func (s *stationGuide) declared() map[string]bool {
	ids := map[string]bool{}
	for _, d := range s.descriptors {
		d.declare(ids, func(*sg.Group) bool { return true })
	}

	return ids
}

// declare adds to ids the fragments of the groups that match, and reports whether any group did.
func (d *descriptor) declare(ids map[string]bool, match func(*sg.Group) bool) (matched bool) {
	for i := range d.Groups {
		if match(&d.Groups[i]) {
			matched = true
			for _, listed := range d.Groups[i].Fragments {
				ids[listed.ID] = true
			}
		}
	}

	return matched
}

// Tick puts versions into force whose time has come, and prunes. It reports whether
// the guide changed. Once a minute is often enough.
func (g *Guide) Tick() (changed bool) {
	g.mu.Lock()
	defer g.mu.Unlock()

	clear(g.timetables)
	for _, s := range g.stations {
		now := g.now(s.id.BSID)
		s.awaitedFrom = cmp.Or(s.awaitedFrom, now)
		if s.since.IsZero() && now.Sub(s.awaitedFrom) < absenceTime {
			continue
		}

		aired := map[string]bool{}
		for _, f := range s.fragments {
			for _, w := range f.Windows {
				aired[w.Content] = true
			}
		}

		for _, f := range s.fragments {
			switch {
			case f.record.Upcoming && !f.ValidFrom.After(now):
				g.remove(f)
				f.record.Upcoming = false
				f.record.Modified = now
				g.put(f)

			// What is still on the carousel would only be written again.
			case now.Sub(latest(f.seen, s.since)) > carouselTime && s.isObsolete(f, aired, now):
				g.remove(f)
			default:
				continue
			}

			changed = true
		}

		g.pruneDescriptors(s, now)
		if len(s.fragments)+len(s.descriptors) == 0 {
			delete(g.stations, s.id)
		}
	}

	return changed
}

func (s *stationGuide) isObsolete(f *fragment, aired map[string]bool, now time.Time) bool {
	if !f.ValidTo.IsZero() && f.ValidTo.Before(now) {
		return true
	}

	switch f.Type {
	case sg.TypeService:
		return len(s.schedules[f.ID]) == 0 && now.Sub(f.seen) > serviceMemory
	case sg.TypeContent:
		return !aired[f.ID] && now.Sub(f.seen) > history
	default:
		var end time.Time
		for _, w := range f.Windows {
			end = latest(end, w.End)
		}
		return now.Sub(end) > history
	}
}
