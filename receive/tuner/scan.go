package tuner

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	// listenTime is how long a frequency gets to send an SLT, which it must every five seconds.
	listenTime = 14 * time.Second
	// freeingTime is how long a device may take to notice that the last stream has closed.
	freeingTime = 2 * time.Second
	// lingerTime is how long a scan stays after the first SLT, for those of other LLS groups.
	lingerTime = 1500 * time.Millisecond
)

type scan struct {
	running bool
	pending []int
	done    int
	found   []int
	failure error
}

// Scan describes the channel scan.
type Scan struct {
	// State is "searching" for the device, "ready" or "scanning", or "none" where nothing can be tuned.
	State   string `json:"state"`
	Message string `json:"message,omitempty"`
	// Done, Total and Found count frequencies.
	Done  int `json:"done"`
	Total int `json:"total"`
	Found int `json:"found"`
}

// Scan returns the state of the scan.
func (m *Manager) Scan() Scan {
	m.mu.Lock()
	defer m.mu.Unlock()

	s := Scan{
		State: "ready",
		Done:  m.scan.done,
		Total: m.config.Channels[1] - m.config.Channels[0] + 1,
		Found: len(m.scan.found),
	}

	if m.tuners == 0 {
		s.State = "searching"
	} else if m.scan.running {
		s.State = "scanning"
	}

	if err := errors.Join(m.problem, m.scan.failure); err != nil {
		s.Message = err.Error()
	}

	return s
}

// StartScan starts a scan, unless one is running.
func (m *Manager) StartScan() error {
	m.mu.Lock()
	defer m.mu.Unlock()

	if m.tuners == 0 {
		return errors.Join(ErrUnavailable, m.problem)
	}

	if !m.scan.running {
		m.scan = scan{running: true}
		for channel := m.config.Channels[0]; channel <= m.config.Channels[1]; channel++ {
			m.scan.pending = append(m.scan.pending, channel)
		}

		m.wakeLoop()
		m.config.Changed()
	}

	return nil
}

// StopScan ends the scan, and keeps what it has found.
func (m *Manager) StopScan() {
	m.mu.Lock()
	defer m.mu.Unlock()

	m.endScan()
}

func (m *Manager) endScan() {
	for _, t := range m.tunings {
		if t.purpose == Scanning {
			m.release(t)
		}
	}

	m.scan.running = false
	m.scan.pending = nil
	m.config.Changed()
}

// stepScan judges the frequencies that are being scanned, and tunes the next ones.
func (m *Manager) stepScan(now time.Time) {
	if !m.scan.running {
		return
	}

	scanning := 0
	for _, t := range m.tunings {
		heard := !t.firstSLTAt.IsZero()
		switch {
		case t.purpose == Visiting:
			m.release(t)
		case t.purpose != Scanning:
		case heard && now.Sub(t.firstSLTAt) > lingerTime,
			!heard && (errors.Is(t.failure, errNoSignal) || now.Sub(t.started) > listenTime):
			m.release(t)
			m.scanned(t.channel, heard)

		case now.Sub(t.started) < freeingTime:
			scanning++
		case !heard && t.failure != nil && len(m.tunings) > 1 && m.scan.failure == nil:
			// Another program may have the second tuner, so go on with one.
			m.release(t)
			m.scan.pending = append(m.scan.pending, t.channel)
			m.scan.failure = t.failure

		case !heard && t.failure != nil:
			m.scan.failure = t.failure
			m.endScan()
			return

		default:
			scanning++
		}
	}

	for len(m.scan.pending) > 0 {
		channel := m.scan.pending[0]
		if t := m.tunings[channel]; t != nil {
			m.scanned(channel, true)
		} else if (scanning == 0 || m.scan.failure == nil) && m.makeRoomForScan(now) {
			m.tune(channel, Scanning)
			scanning++
		} else {
			return
		}

		m.scan.pending = m.scan.pending[1:]
	}

	if scanning == 0 {
		m.scan.failure = nil
		m.dropMissing()
		m.endScan()
	}
}

func (m *Manager) makeRoomForScan(now time.Time) bool {
	for _, t := range m.tunings {
		if len(m.tunings) >= m.tuners && t.purpose == Watching && now.Sub(t.lastWanted()) > leaveTime {
			m.release(t)
		}
	}

	return len(m.tunings) < m.tuners
}

func (m *Manager) scanned(channel int, found bool) {
	m.scan.done++
	if found {
		m.scan.found = append(m.scan.found, channel)
	}

	m.config.Changed()
}

// dropMissing forgets the frequencies that a whole scan did not find. A scan that
// found none at all tells of a loose cable, and costs nothing.
func (m *Manager) dropMissing() {
	if len(m.scan.found) == 0 {
		return
	}

	for _, f := range slices.Collect(maps.Values(m.frequencies)) {
		wasScanned := f.Channel >= m.config.Channels[0] && f.Channel <= m.config.Channels[1]
		if !wasScanned || slices.Contains(m.scan.found, f.Channel) {
			continue
		}

		delete(m.frequencies, f.Channel)
		m.config.Database.Delete(store.TableFrequencies, m.storageKey(f.Channel))
		for id := range f.Services {
			if len(m.frequenciesOf(id)) == 0 {
				m.config.Store.Forget(id)
			}
		}
	}
}
