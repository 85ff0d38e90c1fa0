package pool

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	// listenTime is how long a frequency gets to send an SLT, which it must every five seconds.
	listenTime = 14 * time.Second
	// maxFrequencyTime is how long it gets in all, with each way of asking for it.
	maxFrequencyTime = 75 * time.Second
	// A frequency for which the device is busy is tried maxAttempts times. After maxStrikes such failures in a row
	// the scan ends.
	maxAttempts = 2
	maxStrikes  = 6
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
	// failure is why the scan goes on with one tuner, and at its end why it has found nothing.
	failure error

	// attempts counts how often the device was busy for each frequency, and strikes how often in a row.
	attempts map[int]int
	strikes  int
	// refusal is the device's last reason that was not a lack of signal, and lacksSignal true if it has given that too.
	refusal     error
	lacksSignal bool
	// cancel is set while the device's own lineup is fetched, at the end.
	cancel func()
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
		Total: len(m.scanChannels()),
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

	if m.isUnreachable {
		return fmt.Errorf("%w, because it cannot be reached; check its power and its cable", ErrUnavailable)
	}

	if !m.scan.running {
		m.scan = scan{running: true, pending: m.scanChannels(), attempts: map[int]int{}}
		m.wakeLoop()
		m.config.Changed()
	}

	return nil
}

func (m *Manager) scanChannels() (channels []int) {
	if m.config.ChannelList != nil {
		return slices.Clone(m.config.ChannelList)
	}

	for channel := m.config.Channels[0]; channel <= m.config.Channels[1]; channel++ {
		channels = append(channels, channel)
	}

	return channels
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

	if m.scan.cancel != nil {
		m.scan.cancel()
	}

	m.scan.running = false
	m.scan.pending = nil
	m.config.Changed()
}

// stepScan judges the frequencies that are being scanned, and tunes the next ones.
func (m *Manager) stepScan(now time.Time) {
	if !m.scan.running || m.scan.cancel != nil {
		return
	}

	scanning := 0
	for _, t := range m.tunings {
		switch {
		case t.purpose == Visiting:
			m.release(t)
		case t.purpose == Scanning && !m.judge(t, now):
			scanning++
		}
	}

	if m.scan.strikes >= maxStrikes {
		m.endScan()
		return
	}

	for len(m.scan.pending) > 0 {
		channel := m.scan.pending[0]
		if t := m.tunings[channel]; t != nil {
			m.scanned(channel, m.frequencies[channel] != nil)
		} else if (scanning == 0 || m.scan.failure == nil) && m.makeRoomForScan(now) {
			m.tune(channel, Scanning)
			scanning++
		} else {
			return
		}

		m.scan.pending = m.scan.pending[1:]
	}

	if scanning == 0 {
		m.dropMissing()
		m.finishScan()
	}
}

// judge releases a frequency once it is known what is on it, and reports whether it has.
func (m *Manager) judge(t *tuning, now time.Time) bool {
	heard := !t.firstSLTAt.IsZero()
	isMute := now.Sub(t.started) > maxFrequencyTime || (!t.openedAt.IsZero() && now.Sub(t.openedAt) > listenTime)
	isBusy := !heard && errors.Is(t.failure, errBusy)
	switch {
	case heard && now.Sub(t.firstSLTAt) <= lingerTime,
		!heard && !isMute && t.failure == nil,
		isBusy && now.Sub(t.started) < freeingTime:
		return false
	}

	m.release(t)
	if isBusy {
		m.putOff(t)
		return true
	}

	switch {
	case heard, errors.Is(t.failure, errNotNextGen):
	case t.failure == nil, errors.Is(t.failure, errNoSignal):
		m.scan.lacksSignal = true
	default:
		m.scan.refusal = t.failure
	}

	m.scan.strikes = 0
	delete(m.scan.attempts, t.channel)
	m.scanned(t.channel, heard)

	return true
}

// putOff leaves a frequency for later. Another program may have the second tuner, so the scan goes on with one.
func (m *Manager) putOff(t *tuning) {
	m.scan.failure = t.failure
	m.scan.strikes++
	m.scan.attempts[t.channel]++
	if m.scan.attempts[t.channel] < maxAttempts {
		m.scan.pending = append(m.scan.pending, t.channel)
		return
	}

	m.config.Log.Warn("a frequency could not be scanned", "rfChannel", t.channel, "error", t.failure)
	m.scanned(t.channel, false)
}

// finishScan adds the device's own channels, and then ends the scan.
func (m *Manager) finishScan() {
	ctx, cancel := context.WithCancel(m.ctx)
	m.scan.cancel = cancel
	m.cleanups.Go(func() {
		m.refreshLineup(ctx, true)
		m.mu.Lock()
		defer m.mu.Unlock()

		if ctx.Err() == nil {
			m.scan.failure = m.whyNothing()
			m.endScan()
		}
	})
}

// whyNothing returns why a scan has found nothing, or nil if it has found some or the antenna may be to blame.
func (m *Manager) whyNothing() error {
	switch {
	case len(m.scan.found)+len(m.listed) > 0:
		return nil
	case len(m.scan.attempts) > 0:
		return m.scan.failure
	case m.scan.lacksSignal:
		return nil
	}

	return m.scan.refusal
}

func (m *Manager) makeRoomForScan(now time.Time) bool {
	for _, t := range m.allTunings() {
		if !m.hasRoom(true) && t.purpose == Watching && now.Sub(t.lastWanted(false)) > leaveTime {
			m.release(t)
		}
	}

	return m.hasRoom(true)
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
		wasScanned := slices.Contains(m.scanChannels(), f.Channel)
		if !wasScanned || m.scan.attempts[f.Channel] > 0 || slices.Contains(m.scan.found, f.Channel) {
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
