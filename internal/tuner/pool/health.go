package pool

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
)

// Health returns what is wrong with the device, for the gateway's list of that.
func (m *Manager) Health() []health.Entry {
	m.mu.Lock()
	defer m.mu.Unlock()

	entry := func(code health.Code, severity health.Severity, text string) health.Entry {
		return health.Entry{Code: code, Severity: severity, Text: text, Input: m.config.Spec}
	}

	switch {
	case m.tuners == 0 && m.problem != nil:
		return []health.Entry{entry(health.TunerNotFound, health.Serious, "No tuner was found: "+m.problem.Error()+".")}
	case m.isUnreachable:
		return []health.Entry{entry(health.TunerUnreachable, health.Serious,
			"The tuner cannot be reached. Check its power and its network cable. The gateway keeps trying.")}
	}

	var entries []health.Entry
	switch t := m.failingForViewers(); {
	case t == nil:
	case errors.Is(t.failure, errNoSignal):
		entries = append(entries, entry(health.NoSignal, health.Serious, fmt.Sprintf(
			"The tuner finds no signal for %s. Check the antenna's cable, or move the antenna.", m.watchedOn(t))))
	default:
		entries = append(entries, entry(health.TunerRefuses, health.Serious, fmt.Sprintf(
			"The tuner cannot receive %s: %v.", m.watchedOn(t), t.failure)))
	}

	if !m.scan.running && m.scan.failure != nil {
		entries = append(entries, entry(health.ScanFailed, health.Warning, fmt.Sprintf(
			"The last scan for channels has failed: %v.", m.scan.failure)))
	}

	return entries
}

// failingForViewers returns the tuning that has failed longest while somebody wants a channel of it, or nil.
func (m *Manager) failingForViewers() (oldest *tuning) {
	now := m.config.Clock.Now()
	for _, t := range m.allTunings() {
		// A player that is refused asks again only after its request has timed out.
		isWanted := now.Sub(t.lastWanted(false)) <= firstMediaTime+leaveTime && m.watchedOn(t) != ""
		if isWanted && t.failure != nil && (oldest == nil || t.started.Before(oldest.started)) {
			oldest = t
		}
	}

	return oldest
}

// watchedOn names the channels that a tuning's viewers want. The signal meter wants none.
func (m *Manager) watchedOn(t *tuning) string {
	var names []string
	for v := range t.viewers {
		if m.config.Store.Service(v.service) != nil {
			names = append(names, m.nameOf(v.service))
		}
	}

	slices.Sort(names)

	return strings.Join(slices.Compact(names), " and ")
}
