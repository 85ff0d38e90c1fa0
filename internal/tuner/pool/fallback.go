package pool

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// firstMediaTime is how long a way of reception gets to deliver a service's first segment.
	firstMediaTime = 10 * time.Second
	// outageTime is how long one that has delivered may then fail. A fading signal is no reason to change.
	outageTime = 30 * time.Second
)

// stepFallback moves the viewers of a service whose raw reception fails to the device's own stream, and back if
// that fails too.
func (m *Manager) stepFallback(now time.Time) {
	for _, t := range m.allTunings() {
		for v, wantedAt := range t.viewers {
			isWaiting := now.Sub(wantedAt) <= firstMediaTime+leaveTime
			if m.standIns[v.service].isFallback && isWaiting && t.hasFailed(v.service, now) {
				m.changeWay(t, v.service, now)
				break
			}
		}
	}
}

// hasFailed reports whether a tuning is not delivering a service, for a reason that another way might not have.
func (t *tuning) hasFailed(id media.ServiceID, now time.Time) bool {
	playedAt, hasPlayed := t.playedAt[id]
	isRefused := t.failure != nil && !errors.Is(t.failure, errNoSignal)
	switch {
	case errors.Is(t.failure, errBusy):
		return false
	case hasPlayed && (!isRefused || t.standIn != nil):
		return now.Sub(playedAt) > outageTime
	case t.standIn != nil:
		return now.Sub(t.started) > outageTime
	}

	return t.failure != nil || now.Sub(t.started) > firstMediaTime
}

func (m *Manager) changeWay(from *tuning, id media.ServiceID, now time.Time) {
	viewers := maps.Clone(from.viewers)
	maps.DeleteFunc(viewers, func(v viewer, _ time.Time) bool { return v.service != id })

	isWantedForOthers := false
	for v, at := range from.viewers {
		isWantedForOthers = isWantedForOthers || (v.service != id && now.Sub(at) <= leaveTime)
	}

	if !isWantedForOthers {
		m.release(from)
	} else if !m.makeRoom(now, true) {
		return
	}

	maps.DeleteFunc(from.viewers, func(v viewer, _ time.Time) bool { return v.service == id })
	if from.standIn == nil && m.streams[id] == nil {
		maps.Copy(m.tuneStandIn(id).viewers, viewers)
	}

	// Without its stream, the service's next request tries raw reception again.
	m.updateService(id)
}

// reportProblems tells each tuned service why its tuner delivers nothing, unless the antenna is to blame.
func (m *Manager) reportProblems() {
	for _, t := range m.allTunings() {
		var problem string
		if m.isUnreachable {
			problem = errUnreachable.Error()
		} else if t.failure != nil && !errors.Is(t.failure, errNoSignal) {
			problem = t.failure.Error()
		}

		for _, id := range m.servicesOn(t) {
			if service := m.config.Store.Service(id); service != nil {
				service.SetTunerProblem(problem)
			}
		}
	}
}

// servicesOn returns the services that a tuning receives, watched or not.
func (m *Manager) servicesOn(t *tuning) (ids []media.ServiceID) {
	if t.standIn != nil {
		return []media.ServiceID{t.service}
	}

	if f := m.frequencies[t.channel]; f != nil {
		ids = slices.Collect(maps.Keys(f.Services))
	}

	return slices.DeleteFunc(ids, m.usesStandIn)
}

func (t *tuning) notePlayed(id media.ServiceID) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	t.playedAt[id] = t.manager.config.Clock.Now()
}
