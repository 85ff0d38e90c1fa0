package pool

import (
	"maps"
	"slices"
	"time"
)

func (m *Manager) keepsListening() bool {
	return m.config.KeepsListening != nil && m.config.KeepsListening()
}

func (m *Manager) isVisitOver(t *tuning, now time.Time) bool {
	f := m.frequencies[t.channel]
	stay := visitTime
	if t.isBrief {
		stay = listenTurn
	}

	switch {
	case t.failure != nil:
		return true
	case now.Sub(t.started) <= stay:
		return false
	case m.keepsListening():
		// With every frequency on a tuner, there is nowhere to move on to.
		return slices.ContainsFunc(
			slices.Collect(maps.Keys(m.frequencies)),
			func(c int) bool { return m.tunings[c] == nil },
		)
	}

	return f == nil || !f.hasOpenWindow(now, m.config.Wants)
}

// needsFullVisit reports whether a frequency's guide and files are due.
func (m *Manager) needsFullVisit(f *frequency, now time.Time) bool {
	away := now.Sub(f.collected)
	return away > visitInterval || (away > visitTime && f.hasOpenWindow(now, m.config.Wants))
}

// dueForVisit returns the frequency that most needs a visit, or nil. Only one tuner visits at a time,
// because other programs may want the rest.
func (m *Manager) dueForVisit(now time.Time) (due *frequency) {
	for _, f := range m.frequencies {
		t := m.tunings[f.Channel]
		if t != nil && t.purpose == Visiting {
			return nil
		}

		if t != nil {
			continue
		}

		isDue := m.needsFullVisit(f, now) || (m.keepsListening() && now.Sub(f.failedAt) > failureRest)
		if isDue && (due == nil || f.visited.Before(due.visited)) {
			due = f
		}
	}

	return due
}
