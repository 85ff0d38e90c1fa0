package guide

import (
	"bytes"
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

const (
	descriptorPrefix = "descriptor "
	maxDescriptors   = 64

	// history is how long an airing stays after its end.
	history = 72 * time.Hour
	// carouselTime is the longest that a fragment which is still on the air goes unseen.
	carouselTime = time.Hour
	// serviceMemory is how long a service stays that has no schedule.
	serviceMemory = 14 * 24 * time.Hour
)

type descriptor struct {
	*sg.Descriptor
	record record
}

func (d *descriptor) storageKey() string {
	return fmt.Sprint(descriptorPrefix, d.record.BSID, " ", d.ID)
}

// addDescriptor stores an SGDD, and removes the fragments that its new version has withdrawn (OMA SG
// §5.5).
func (g *Guide) addDescriptor(bsid uint16, data []byte, now time.Time) (bool, error) {
	parsed, err := sg.ParseDescriptor(data)
	if err != nil {
		return false, err
	}

	g.mu.Lock()
	defer g.mu.Unlock()

	s := g.noteHeard(bsid, now)
	previous := s.descriptors[parsed.ID]
	switch {
	case previous == nil && len(s.descriptors) >= maxDescriptors:
		return false, fmt.Errorf("more than %d SGDDs", maxDescriptors)
	case previous == nil:
	case bytes.Equal(previous.record.XML, data),
		int32(parsed.Version-previous.Version) < 0 && now.Sub(previous.record.Modified) < versionMemory:
		return false, nil
	}

	before := s.declared()
	d := &descriptor{Descriptor: parsed, record: record{BSID: bsid, Version: parsed.Version, Modified: now, XML: data}}
	s.descriptors[d.ID] = d
	g.db.Put(store.TableGuide, d.storageKey(), d.record)
	after := s.declared()
	for _, f := range s.fragments {
		if before[f.ID] && !after[f.ID] {
			g.remove(f)
		}
	}

	return true, nil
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
		if s.since.IsZero() {
			continue
		}

		now := g.now(s.bsid)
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
