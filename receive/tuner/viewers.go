package tuner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// leaveTime is how long after its last request a viewer still holds a tuner against
// others. Players ask at least every two seconds.
const leaveTime = 4 * time.Second

// ErrUnavailable reports a service for which there is no tuner now.
var ErrUnavailable = errors.New("no tuner is available")

// Carries reports whether a service is on one of the manager's frequencies.
func (m *Manager) Carries(id media.ServiceID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()

	return len(m.frequenciesOf(id)) > 0
}

// Want tunes a service for a client, who must go on asking to keep it.
func (m *Manager) Want(ctx context.Context, id media.ServiceID, client string) error {
	for waited := time.Duration(0); ; waited += stepInterval {
		// A viewer who changes channel may soon be seen to have left the last one.
		changing, err := m.want(viewer{client: client, service: id})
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

		t := m.tunings[f.Channel]
		if t == nil && !m.makeRoom(now) {
			if i > 0 {
				break
			}

			return m.busyError(v.client, now)
		}

		if t == nil {
			t = m.tune(f.Channel, Watching)
		}

		if t.purpose == Scanning {
			m.scan.pending = append(m.scan.pending, t.channel)
		}

		t.purpose = Watching
		t.viewers[v] = now
	}

	return false, nil
}

// makeRoom takes a tuner from a visit or the scan, or else from the viewer who has been gone longest.
func (m *Manager) makeRoom(now time.Time) bool {
	if len(m.tunings) < m.tuners {
		return true
	}

	var victim *tuning
	for _, t := range m.tunings {
		if now.Sub(t.lastWanted()) > leaveTime && (victim == nil || t.lastWanted().Before(victim.lastWanted())) {
			victim = t
		}
	}

	if victim == nil {
		return false
	}

	if victim.purpose == Scanning {
		m.scan.pending = append(m.scan.pending, victim.channel)
	}

	m.release(victim)
	return true
}

// busyError returns an error that says who holds the tuners. changing is true if the client itself is
// among them.
func (m *Manager) busyError(client string, now time.Time) (changing bool, err error) {
	var holders []string
	for _, t := range m.tunings {
		for v, at := range t.viewers {
			if f := m.frequencies[t.channel]; f != nil && now.Sub(at) <= leaveTime {
				holders = append(holders, fmt.Sprintf("%s is watching %s", v.client,
					strings.TrimSpace(f.Services[v.service].Name)))
				changing = changing || v.client == client
			}
		}
	}

	slices.Sort(holders)
	return changing, fmt.Errorf("%w: %s", ErrUnavailable, strings.Join(holders, "; "))
}
