package pool

import (
	"errors"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
	"github.com/atsc3gw/atsc3gw/internal/tuner/directory"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

const (
	// listenTime is how long a frequency gets to send an SLT, which it must every five seconds.
	listenTime = 14 * time.Second
	// maxFrequencyTime is how long a frequency gets in all, with each way of asking for it.
	maxFrequencyTime = 75 * time.Second
	// A frequency for which the device is busy is tried maxAttempts times. After maxStrikes such failures in a row,
	// the sweep gives up.
	maxAttempts = 2
	maxStrikes  = 6
	// busyTime is how long a frequency waits for a busy device, while the pool tries the device's other tuners.
	busyTime = 2 * time.Second
	// lingerTime is how long a sweep stays after the first SLT, for those of other LLS groups.
	lingerTime = 1500 * time.Millisecond
)

// sweep examines the RF channels on one device.
type sweep struct {
	config   *Config
	coverage *coverage
	device   *device

	pending     []int
	probes      []*probe
	done, total int
	found       []int

	// busy is the device's last reason for being busy. From the first, the sweep goes on with one tuner.
	busy error
	// attempts counts how often the device was busy for each frequency, and strikes how often in a row.
	attempts map[int]int
	strikes  int
	// refusal is the device's last reason that was not a lack of signal, and lacksSignal true if it has given that too.
	refusal     error
	lacksSignal bool
	// refused holds the frequencies that the device would not examine, so a station may still be there.
	refused []int
}

// probe is one frequency that is being examined.
type probe struct {
	channel int
	began   time.Time
	// reception is nil until the probe has a tuner. isWaiting is true while viewers and recordings leave it none.
	reception *reception
	isWaiting bool
}

func newSweep(config *Config, cov *coverage, d *device) *sweep {
	w := &sweep{config: config, coverage: cov, device: d, attempts: map[int]int{}}
	if d.hasNextGen() {
		w.pending = slices.Clone(config.Channels)
		w.total = len(w.pending)
	}

	return w
}

func (w *sweep) hasGivenUp() bool { return w.strikes >= maxStrikes }

func (w *sweep) isRunning() bool { return len(w.pending)+len(w.probes) > 0 }

func (w *sweep) isExamining(channel int) bool {
	return slices.ContainsFunc(w.probes, func(p *probe) bool { return p.channel == channel && !p.isWaiting })
}

// isWaiting reports whether the sweep can do nothing until a tuner is free.
func (w *sweep) isWaiting() bool {
	return len(w.probes) > 0 && !slices.ContainsFunc(w.probes, func(p *probe) bool { return !p.isWaiting })
}

func (w *sweep) tickets(isBeingExamined func(channel int) bool) (tickets []ticket) {
	for _, p := range w.probes {
		if p.isWaiting && isBeingExamined(p.channel) {
			continue
		}

		options := w.coverage.optionsOn(w.device, p.channel, false)
		tickets = append(tickets, ticket{
			Claim: allocate.Claim{Rank: allocate.Scan, Options: options},
			use:   use{purpose: Scanning},
			grant: func(rx *reception) { w.grant(p, rx) },
		})
	}

	return tickets
}

func (w *sweep) grant(p *probe, rx *reception) {
	p.reception = rx
	if isWaiting := rx == nil; isWaiting != p.isWaiting {
		p.isWaiting = isWaiting
		w.config.Changed()
	}
}

// step judges the frequencies that are being examined, and takes up the next ones.
func (w *sweep) step(now time.Time, isBeingExamined func(channel int) bool) {
	before := len(w.probes)
	w.probes = slices.DeleteFunc(w.probes, func(p *probe) bool { return w.judge(p, now) })
	if w.hasGivenUp() {
		w.pending = nil
		w.probes = nil
	}

	// A frequency that has been put off must lose its reception, or its next attempt would find the same failure.
	if w.busy != nil && len(w.probes) < before {
		return
	}

	for len(w.probes) < w.width() {
		i := slices.IndexFunc(w.pending, func(channel int) bool { return !isBeingExamined(channel) })
		if i < 0 {
			return
		}

		w.probes = append(w.probes, &probe{channel: w.pending[i], began: now})
		w.pending = slices.Delete(w.pending, i, i+1)
	}
}

// width returns how many frequencies are examined at once.
func (w *sweep) width() (tuners int) {
	for _, t := range w.device.tuners {
		if t.isNextGen && !t.isBlocked() && w.busy == nil {
			tuners++
		}
	}

	return max(tuners, 1)
}

// judge reports whether a probe is over, and notes what is on its frequency.
func (w *sweep) judge(probe *probe, now time.Time) (isOver bool) {
	if probe.reception == nil {
		return false
	}

	p := probe.reception.progress()
	isHeard := !p.firstSLTAt.IsZero()
	hasListened := !p.openedAt.IsZero() && now.Sub(p.openedAt) > listenTime
	isMute := hasListened || now.Sub(probe.reception.started) > maxFrequencyTime
	isBusy := !isHeard && errors.Is(p.failure, driver.ErrBusy)
	switch {
	case isHeard && now.Sub(p.firstSLTAt) <= lingerTime,
		!isHeard && !isMute && p.failure == nil,
		isBusy && now.Sub(probe.began) < busyTime:
		return false
	case isBusy:
		w.putOff(probe.channel, p.failure)
		return true
	case isHeard, errors.Is(p.failure, driver.ErrNotNextGen):
	case p.failure == nil, errors.Is(p.failure, driver.ErrNoSignal):
		w.lacksSignal = true
	default:
		w.refusal = p.failure
		w.refused = append(w.refused, probe.channel)
	}

	w.strikes = 0
	delete(w.attempts, probe.channel)
	w.coverage.tried[probe.reception.place()] = true
	w.count(probe.channel, isHeard)

	return true
}

// putOff leaves a frequency for later, when the device may be less busy.
func (w *sweep) putOff(channel int, why error) {
	w.busy = why
	w.strikes++
	w.attempts[channel]++
	if w.attempts[channel] < maxAttempts {
		w.pending = append(w.pending, channel)
		return
	}

	w.config.Log.Warn("a frequency could not be scanned", "rfChannel", channel, "device", w.device.ID, "error", why)
	w.count(channel, false)
}

func (w *sweep) count(channel int, isFound bool) {
	w.done++
	if isFound {
		w.found = append(w.found, channel)
	}

	w.config.Changed()
}

// isMissing reports whether the sweep has examined a place and found nothing there. A sweep that has found nothing
// anywhere points to a loose cable, so it misses nothing.
func (w *sweep) isMissing(at directory.Place) bool {
	wasExamined := at.Device == w.device.ID && slices.Contains(w.config.Channels, at.Channel)
	wasRefused := w.attempts[at.Channel] > 0 || slices.Contains(w.refused, at.Channel)

	return wasExamined && !wasRefused && len(w.found) > 0 && !slices.Contains(w.found, at.Channel)
}

// whyNothing returns why the sweep has found nothing, or nil if the antenna may be to blame.
func (w *sweep) whyNothing() error {
	switch {
	case len(w.attempts) > 0:
		return w.busy
	case w.lacksSignal:
		return nil
	}

	return w.refusal
}
