package directory

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// lineupPrefix and a device's id make the key of a lineup. Earlier releases had the device's kind there.
const lineupPrefix = "lineup "

type storedLineup struct {
	Lineup []driver.Channel `json:"lineup"`
}

// Lineups holds the lineup of each device. It is not safe for concurrent use.
type Lineups struct {
	db       *store.Database
	kinds    Kinds
	byDevice map[string][]driver.Channel
	// merged has each number once, and devices says which devices offer a number in the clear.
	merged  []driver.Channel
	devices map[string][]string
}

// LoadLineups loads the lineups of the devices of some kinds.
func LoadLineups(db *store.Database, kinds Kinds) *Lineups {
	l := &Lineups{db: db, kinds: kinds, byDevice: map[string][]driver.Channel{}}
	store.Load(db, store.TableFrequencies, func(key string, stored *storedLineup) {
		if device, isLineup := strings.CutPrefix(key, lineupPrefix); isLineup && kinds[Kind(device)] != "" {
			l.byDevice[device] = stored.Lineup
		}
	})

	l.merge()

	return l
}

// Devices returns the ids of the devices that have a lineup.
func (l *Lineups) Devices() []string { return slices.Sorted(maps.Keys(l.byDevice)) }

// Offering returns the ids of the devices that offer a channel in the clear.
func (l *Lineups) Offering(number string) []string { return l.devices[number] }

// Set stores a device's lineup.
func (l *Lineups) Set(device string, lineup []driver.Channel) {
	if !slices.Equal(lineup, l.byDevice[device]) {
		l.byDevice[device] = lineup
		l.db.Put(store.TableFrequencies, lineupPrefix+device, storedLineup{Lineup: lineup})
		l.merge()
	}
}

// Forget drops a device's lineup.
func (l *Lineups) Forget(device string) {
	delete(l.byDevice, device)
	l.db.Delete(store.TableFrequencies, lineupPrefix+device)
	l.merge()
}

// Adopt gives a device the lineup that an earlier release kept for all devices of its kind, unless it has its own.
func (l *Lineups) Adopt(device string) {
	for _, owner := range l.Devices() {
		if l.kinds[strings.ToLower(owner)] != Kind(device) {
			continue
		}

		if l.byDevice[device] == nil {
			l.Set(device, l.byDevice[owner])
		}

		l.Forget(owner)
	}
}

// merge makes one channel of those with the same number. The channel is hidden or protected only if it is so on
// every device.
func (l *Lineups) merge() {
	l.merged = nil
	l.devices = map[string][]string{}

	index := map[string]int{}
	for _, device := range l.Devices() {
		for _, c := range l.byDevice[device] {
			if !c.IsProtected {
				l.devices[c.Number] = append(l.devices[c.Number], device)
			}

			i, isMerged := index[c.Number]
			if !isMerged {
				index[c.Number] = len(l.merged)
				l.merged = append(l.merged, c)

				continue
			}

			merged := &l.merged[i]
			merged.IsHidden = merged.IsHidden && c.IsHidden
			merged.IsProtected = merged.IsProtected && c.IsProtected
			merged.TSID = cmp.Or(merged.TSID, c.TSID)
		}
	}
}

// findOwn returns the lineup's entry for a NextGen service, or nil.
func findOwn(lineup []driver.Channel, e *lls.Service) *driver.Channel {
	for i, c := range lineup {
		if c.IsNextGen && c.Major == e.Major && c.Minor == e.Minor {
			return &lineup[i]
		}
	}

	return nil
}

// findSimulcast returns the ATSC 1.0 channel that has a service's programme in the clear, or nil. It goes by the
// SLT's SimulcastTSID (A/331 §6.3.2), or else by the channel number.
func findSimulcast(lineup []driver.Channel, e *lls.Service) (best *driver.Channel) {
	major := cmp.Or(e.Simulcast.Major, e.Major)
	minor := cmp.Or(e.Simulcast.Minor, e.Minor)
	score := func(c *driver.Channel) int {
		hasTSID := c.TSID != 0 && c.TSID == e.Simulcast.TSID
		hasNumber := c.Major == major && c.Minor == minor
		switch {
		case c.IsNextGen || c.IsProtected:
			return 0
		case hasTSID && hasNumber:
			return 3
		case hasTSID && c.Minor == minor:
			return 2
		case hasNumber:
			return 1
		}

		return 0
	}

	for i := range lineup {
		if c := &lineup[i]; score(c) > 0 && (best == nil || score(c) > score(best)) {
			best = c
		}
	}

	return best
}
