package guide

import (
	"cmp"
	"time"
)

const (
	// history is how long an airing stays after its end.
	history = 72 * time.Hour
	// carouselTime is the longest that a fragment which is still on the air goes unseen.
	carouselTime = time.Hour
	// absenceTime is how long a stored guide is kept whole while its station is not heard. Its clock is not known.
	absenceTime = 24 * time.Hour
	// serviceRetention is how long a service stays that has no schedule.
	serviceRetention = 14 * 24 * time.Hour
	// pruneInterval is how often the whole of a guide is looked through.
	pruneInterval = time.Hour
	// saveTicks is how often a guide that could not be written is tried again.
	saveTicks = 15
)

// Tick puts versions into force whose time has come, and prunes. It reports whether
// the guide changed. Once a minute is often enough.
func (g *Guide) Tick() (changed bool) {
	for _, s := range g.beginTick() {
		changed = g.tickStation(s) || changed
	}

	return changed
}

func (g *Guide) beginTick() []*stationGuide {
	g.lock()
	defer g.unlock()

	g.ticks++
	if g.ticks%saveTicks == 0 {
		g.index.Save()
	}

	return g.stationsInOrder()
}

func (g *Guide) tickStation(s *stationGuide) (changed bool) {
	g.lock()
	defer g.unlock()

	now := g.now(s.id.BSID)
	s.awaitedFrom = cmp.Or(s.awaitedFrom, now)
	if s.since.IsZero() && now.Sub(s.awaitedFrom) < absenceTime {
		return false
	}

	err := g.write(func() {
		due := g.index.Query(`SELECT serial FROM fragments
			WHERE station = ? AND type IN (1, 2, 3) AND upcoming = 1 AND valid_from <= ?`,
			s.key(), now.Unix()).Numbers()
		for _, serial := range due {
			g.setUpcoming(s, serial, false, now)
		}

		isPruned := now.Sub(s.prunedAt).Abs() >= pruneInterval && g.prune(s, now)
		changed = len(due) > 0 || isPruned
		g.pruneDescriptors(s, now)
	})
	if err != nil {
		g.log.Warn("cannot prune the guide", "error", err)
		return false
	}

	if now.Sub(s.prunedAt).Abs() >= pruneInterval {
		s.prunedAt = now
	}

	if g.index.Query("SELECT 1 FROM fragments WHERE station = ? LIMIT 1", s.key()).Number() == 0 {
		delete(g.stations, s.id)
	}

	return changed
}

// prune removes the fragments that have expired, the schedules of the past, and what no schedule refers to any more.
func (g *Guide) prune(s *stationGuide, now time.Time) (removed bool) {
	const unscheduled = `NOT EXISTS (SELECT 1 FROM links l CROSS JOIN fragments schedule ON schedule.serial = l.fragment
		WHERE l.id = f.id AND l.type = f.type AND schedule.type = 3 AND schedule.station = f.station)`

	for _, rule := range []struct {
		condition string
		// unseenFor is how long it must also have been off the air.
		unseenFor time.Duration
	}{
		{condition: "type > 0 AND valid_to BETWEEN 1 AND ?2"},
		{condition: "type = 3 AND NOT EXISTS (SELECT 1 FROM links WHERE fragment = f.serial AND ends >= ?3)"},
		{condition: "type = 2 AND modified < ?3 * 1000000000 AND " + unscheduled, unseenFor: history},
		{condition: "type = 1 AND " + unscheduled, unseenFor: serviceRetention},
	} {
		var obsolete []int64
		var serial, modified int64
		g.index.Query("SELECT serial, modified FROM fragments f WHERE station = ?1 AND "+rule.condition,
			s.key(), now.Unix()-1, now.Add(-history).Unix()).Each(func() {
			seen := g.seenAt(serial, modified)
			// What is still on the carousel would only be written again.
			if now.Sub(latest(seen, s.since)) > carouselTime && now.Sub(seen) > rule.unseenFor {
				obsolete = append(obsolete, serial)
			}
		}, &serial, &modified)

		for _, serial := range obsolete {
			g.remove(s, serial)
			removed = true
		}
	}

	return removed
}
