package guide

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

const (
	maxDescriptors = 64
	// descriptorRetention is the longest that an SGDD which is still on the air goes unseen.
	descriptorRetention = 30 * time.Minute
)

func parseDescriptor(data []byte, now time.Time) (*fragment, error) {
	parsed, err := sg.ParseDescriptor(data)
	if err != nil {
		return nil, err
	}

	return &fragment{
		Fragment: &sg.Fragment{Type: typeDescriptor, ID: parsed.ID},
		groups:   parsed.Groups,
		version:  parsed.Version,
		modified: now,
		xml:      data,
	}, nil
}

// addDescriptor stores an SGDD, and notes the fragments that its new version has withdrawn (OMA SG §5.5).
func (g *Guide) addDescriptor(sender media.ServiceID, data []byte, now time.Time) (changed bool, err error) {
	d, err := parseDescriptor(data, now)
	if err != nil {
		return false, err
	}

	g.lock()
	defer g.unlock()

	var refusal error
	err = g.write(func() {
		s := g.noteHeard(sender, now)
		previous := g.find(s, d)
		if previous != nil && !g.supersedes(d, previous, time.Time{}, now) {
			return
		}

		if !g.hasRoom(d, previous) {
			refusal = errFull
			return
		}

		changed = true
		g.replaceDescriptor(s, previous, d, now)
	})

	return changed, cmp.Or(err, refusal)
}

func (g *Guide) replaceDescriptor(s *stationGuide, previous *stored, d *fragment, now time.Time) {
	const count = "SELECT count(*) FROM withdrawn"

	before := g.index.Query(count).Number()
	if previous != nil {
		g.index.Exec(`INSERT OR IGNORE INTO withdrawn SELECT serial FROM fragments
			WHERE station = ? AND type > 0 AND id IN (SELECT id FROM declared WHERE descriptor = ?)`,
			s.key(), previous.serial)
	}

	g.put(s, d)
	g.index.Exec(`DELETE FROM withdrawn WHERE fragment IN (
		SELECT serial FROM withdrawn CROSS JOIN fragments ON serial = fragment
		WHERE station = ?1 AND id IN (SELECT id FROM declared WHERE station = ?1))`, s.key())
	if g.index.Query(count).Number() > before {
		s.withdrawnAt = now
	}

	g.pruneDescriptors(s, now)
	g.removeWithdrawn(s, now)
}

func (g *Guide) putEntries(descriptor int64, groups []sg.Group) {
	for _, group := range groups {
		entry := g.index.Exec("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?)",
			descriptor, fmt.Sprint(group.Start), fmt.Sprint(group.End), group.Genre, group.Service)
		var ids []string
		for _, listed := range group.Fragments {
			if listed.ID != "" {
				ids = append(ids, listed.ID)
			}
		}

		g.index.Exec("INSERT OR IGNORE INTO declarations SELECT ?, value FROM json_each(?)", entry, list(ids))
	}
}

// pruneDescriptors removes the SGDDs that have left the carousel while others go on, and the oldest of too many.
func (g *Guide) pruneDescriptors(s *stationGuide, now time.Time) {
	seen := map[int64]time.Time{}
	var serial, modified int64
	g.index.Query("SELECT serial, modified FROM fragments WHERE station = ? AND type = 0", s.key()).
		Each(func() { seen[serial] = g.seenAt(serial, modified) }, &serial, &modified)
	hasFragments := g.index.Query("SELECT 1 FROM fragments WHERE station = ? AND type > 0 LIMIT 1", s.key()).
		Number() >
		0

	latestFirst := func(a, b int64) int { return cmp.Or(seen[b].Compare(seen[a]), cmp.Compare(b, a)) }
	for n, serial := range slices.SortedFunc(maps.Keys(seen), latestFirst) {
		hasLeft := now.Sub(latest(seen[serial], s.since)) > descriptorRetention && (n > 0 || !hasFragments)
		if hasLeft || n >= maxDescriptors {
			g.remove(s, serial)
		}
	}
}

// removeWithdrawn waits until the fragments that take their place have come: all or, after a round of the carousel,
// most. One vendor withdraws its whole guide with each edition.
func (g *Guide) removeWithdrawn(s *stationGuide, now time.Time) (removed bool) {
	const (
		withdrawn = "SELECT serial FROM withdrawn CROSS JOIN fragments ON serial = fragment WHERE station = ?"
		missing   = `SELECT DISTINCT id FROM declared WHERE station = ?1
			AND NOT EXISTS (SELECT 1 FROM fragments f WHERE f.station = ?1 AND f.id = declared.id AND f.type > 0)`
	)

	if g.index.Query(withdrawn+" LIMIT 1", s.key()).Number() == 0 {
		return false
	}

	// A guide that is nearly full has no room for the successors.
	hasCome := g.cost > maxCost-maxCost/8 || g.index.Query("SELECT EXISTS ("+missing+")", s.key()).Number() == 0
	if !hasCome && now.Sub(latest(s.withdrawnAt, s.since)) > carouselTime {
		declared := g.index.Query("SELECT count(DISTINCT id) FROM declared WHERE station = ?", s.key()).Number()
		hasCome = 2*g.index.Query("SELECT count(*) FROM ("+missing+")", s.key()).Number() < declared
	}

	if !hasCome {
		return false
	}

	for _, serial := range g.index.Query(withdrawn, s.key()).Numbers() {
		g.remove(s, serial)
	}

	return true
}
