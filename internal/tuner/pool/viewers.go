package pool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// leaveTime is how long after its last request a viewer still holds a tuner against
// others. Players ask at least every two seconds.
const leaveTime = 4 * time.Second

// ErrUnavailable reports a service for which there is no tuner now.
var ErrUnavailable = errors.New("no tuner is available")

// Carries reports whether a service is on one of the manager's frequencies, or in its device's lineup.
func (m *Manager) Carries(id media.ServiceID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()

	return len(m.frequenciesOf(id)) > 0 || m.listed[id]
}

// Want tunes a service for a client, who must go on asking to keep it.
func (m *Manager) Want(ctx context.Context, id media.ServiceID, client string) error {
	for waited := time.Duration(0); ; waited += stepInterval {
		// A viewer who changes channel may soon be seen to have left the last one.
		changing, err := m.want(viewer{client: client, service: id, isGuest: access.IsGuest(ctx)})
		if !changing || waited > leaveTime || clock.Sleep(ctx, m.config.Clock, stepInterval) != nil {
			return err
		}
	}
}

// want tries once to tune a service for a viewer. changing is true if it is worth trying again shortly.
func (m *Manager) want(v viewer) (changing bool, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()

	if m.tuners == 0 {
		return m.problem == nil, errors.Join(ErrUnavailable, m.problem)
	}

	if err := m.ctx.Err(); err != nil {
		return false, errors.Join(ErrUnavailable, err)
	}

	now := m.config.Clock.Now()
	if m.usesStandIn(v.service) {
		return m.wantStandIn(v, now)
	}

	carriers := m.frequenciesOf(v.service)
	// Of duplicates one will do, and best one that is tuned. Portions are all needed.
	rank := func(f *frequency) int {
		t := m.tunings[f.Channel]
		if t == nil {
			return 1
		}

		if t.failure != nil {
			return 2
		}

		return 0
	}

	slices.SortStableFunc(carriers, func(a, b *frequency) int { return rank(a) - rank(b) })
	for i, f := range carriers {
		if i > 0 && !f.Services[v.service].Portion {
			break
		}

		if !m.watchFrequency(f.Channel, v, now) && i == 0 {
			return m.busyError(v, now)
		}
	}

	return false, nil
}

func (m *Manager) wantStandIn(v viewer, now time.Time) (changing bool, err error) {
	t := m.streams[v.service]
	if t == nil && !m.makeRoomFor(v, now, m.standIns[v.service].IsNextGen) {
		return m.busyError(v, now)
	}

	if t == nil {
		t = m.tuneStandIn(v.service)
	}

	t.viewers[v] = now

	return false, nil
}

// watchFrequency gives a viewer a tuner on an RF channel, and reports whether there was one.
func (m *Manager) watchFrequency(channel int, v viewer, now time.Time) bool {
	t := m.tunings[channel]
	if (t == nil && !m.makeRoomFor(v, now, true)) || (v.isGuest && m.scan.running) {
		return false
	}

	if t == nil {
		t = m.tune(channel, Watching)
	}

	if t.purpose == Scanning {
		m.scan.pending = append(m.scan.pending, t.channel)
	}

	t.purpose = Watching
	t.viewers[v] = now

	return true
}

// makeRoomFor takes a tuner for a viewer. A guest gets none that the household has any use for.
func (m *Manager) makeRoomFor(v viewer, now time.Time, needsNextGen bool) bool {
	if v.isRecorder {
		others := slices.DeleteFunc(m.allTunings(), func(t *tuning) bool { return t.isRecording(now) })
		return m.releaseUntilRoom(others, needsNextGen)
	}

	if !v.isGuest {
		return m.makeRoom(now, needsNextGen)
	}

	idle := slices.DeleteFunc(m.allTunings(), func(t *tuning) bool {
		isListening := t.purpose == Visiting && m.keepsListening()
		return isListening || !t.lastWanted(false).IsZero() || now.Sub(t.lastWanted(true)) <= leaveTime
	})

	return !m.scan.running && m.releaseUntilRoom(idle, needsNextGen)
}

// makeRoom takes a tuner from a visit or the scan, or else from guests, or else from the viewer who has been gone
// longest.
func (m *Manager) makeRoom(now time.Time, needsNextGen bool) bool {
	idle := slices.DeleteFunc(m.allTunings(), func(t *tuning) bool { return now.Sub(t.lastWanted(false)) <= leaveTime })
	return m.releaseUntilRoom(idle, needsNextGen)
}

func (m *Manager) releaseUntilRoom(idle []*tuning, needsNextGen bool) bool {
	slices.SortFunc(idle, func(a, b *tuning) int {
		return cmp.Or(a.lastWanted(false).Compare(b.lastWanted(false)), a.lastWanted(true).Compare(b.lastWanted(true)))
	})

	for _, victim := range idle {
		if m.hasRoom(needsNextGen) {
			break
		}

		// A tuner that cannot do ATSC 3.0 is of no use, unless the lack is of any tuner.
		if !victim.needsNextGen() && m.hasRoom(false) {
			continue
		}

		if victim.purpose == Scanning {
			m.scan.pending = append(m.scan.pending, victim.channel)
		}

		m.release(victim)
	}

	return m.hasRoom(needsNextGen)
}

// busyError returns an error that says who holds the tuners. changing is true if the client itself is
// among them.
func (m *Manager) busyError(asking viewer, now time.Time) (changing bool, err error) {
	if asking.isGuest {
		return false, ErrUnavailable
	}

	var holders []string
	for _, t := range m.allTunings() {
		for v, at := range t.viewers {
			if now.Sub(at) <= leaveTime {
				holders = append(holders, fmt.Sprintf("%s is watching %s", v.client, m.nameOf(v.service)))
				changing = changing || v.client == asking.client
			}
		}
	}

	slices.Sort(holders)
	return changing, fmt.Errorf("%w: %s", ErrUnavailable, strings.Join(holders, "; "))
}

func (m *Manager) nameOf(id media.ServiceID) string {
	service := m.config.Store.Service(id)
	if service == nil {
		return "the signal meter"
	}

	snapshot, _ := service.Snapshot()

	return strings.TrimSpace(snapshot.Channel() + " " + snapshot.Entry.Name)
}

// Aim keeps a tuner on an RF channel for a client, who must go on asking, and returns its latest reading or nil.
func (m *Manager) Aim(channel int, client string) (*Signal, error) {
	m.mu.Lock()
	defer m.mu.Unlock()

	if m.tuners == 0 || m.ctx.Err() != nil {
		return nil, errors.Join(ErrUnavailable, m.problem)
	}

	now := m.config.Clock.Now()
	if !m.watchFrequency(channel, viewer{client: client}, now) {
		_, err := m.busyError(viewer{client: client}, now)
		return nil, err
	}

	return m.tunings[channel].signal, nil
}

// SignalOf returns the latest reading of the tuner that receives a service, or nil.
func (m *Manager) SignalOf(id media.ServiceID) *Signal {
	m.mu.Lock()
	defer m.mu.Unlock()

	if t := cmp.Or(m.streams[id], m.tunedTo(id)); t != nil {
		return t.signal
	}

	return nil
}
