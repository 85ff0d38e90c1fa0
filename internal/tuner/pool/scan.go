package pool

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/tuner/directory"
)

// The states of a Scan.
const (
	StateSearching = "searching"
	StateReady     = "ready"
	StateScanning  = "scanning"
)

var errScanWaits = errors.New("the scan is waiting for a tuner, because viewers or recordings are using them")

// Scan describes the channel scan.
type Scan struct {
	// State is "searching" for a device, "ready" or "scanning", or "none" where nothing can be tuned.
	State   string `json:"state"`
	Message string `json:"message,omitempty"`
	// Done and Total count frequencies, once for each device. Found counts the RF channels with ATSC 3.0.
	Done  int `json:"done"`
	Total int `json:"total"`
	Found int `json:"found"`
}

// Scope says what a scan may conclude about the devices that the pool has not seen.
type Scope int

// The scopes.
const (
	// WholeHome forgets the channels of devices that have not answered since the start.
	WholeHome Scope = iota
	// FoundDevices leaves those channels alone, because the pool has been given only some of the home's inputs.
	FoundDevices
)

// Scan returns the state of the scan.
func (p *Pool) Scan() Scan {
	p.mu.Lock()
	defer p.mu.Unlock()

	scan := p.scan.describe()
	if !p.isReady() {
		scan.State = StateSearching
		scan.Message = textOf(p.roster.problem())
	}

	return scan
}

// isReady reports whether there is a device worth scanning with. A model without ATSC 3.0 is that only in a home
// that has scanned before, whose other device may be switched off.
func (p *Pool) isReady() bool {
	return p.roster.nextGenTuners() > 0 || (len(p.roster.devices) > 0 && p.coverage.hasScanned())
}

// StartScan starts a scan with all devices, unless one is running.
func (p *Pool) StartScan(scope Scope) error {
	p.mu.Lock()
	defer p.mu.Unlock()

	switch {
	case !p.isReady():
		return p.notFoundError()
	case !slices.ContainsFunc(p.roster.devices, func(d *device) bool { return !d.isUnreachable }):
		return fmt.Errorf("%w, because it cannot be reached; check its power and its cable", ErrUnavailable)
	}

	p.scan.start(scope)
	p.wakeLoop()

	return nil
}

// StopScan ends the scan, and keeps what it has found.
func (p *Pool) StopScan() {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.scan.stop()
	p.share(p.config.Clock.Now())
}

// scanner runs the channel scan: a sweep of the RF channels on each device, and then the devices' lineups.
type scanner struct {
	config   *Config
	coverage *coverage
	lineups  *lineupKeeper

	isRunning bool
	// isReadingLineups is true in the second half.
	isReadingLineups bool
	scope            Scope
	sweeps           []*sweep
	// failure is why the last scan has found nothing.
	failure error
}

func (s *scanner) describe() Scan {
	scan := Scan{State: StateReady, Found: len(s.found())}
	failure := s.failure
	for _, w := range s.sweeps {
		scan.Done += w.done
		scan.Total += w.total
		if s.isRunning {
			failure = cmp.Or(failure, w.busy)
		}
	}

	if s.isRunning {
		scan.State = StateScanning
	}

	if s.isWaiting() {
		failure = errScanWaits
	}

	scan.Total = cmp.Or(scan.Total, len(s.config.Channels))
	scan.Message = textOf(failure)

	return scan
}

// isWaiting reports whether all that is left of the scan waits for a tuner, which a recording may hold for hours.
func (s *scanner) isWaiting() bool {
	isWorking := func(w *sweep) bool { return w.isRunning() && !w.isWaiting() }
	return s.isRunning && slices.ContainsFunc(s.sweeps, (*sweep).isWaiting) && !slices.ContainsFunc(s.sweeps, isWorking)
}

func (s *scanner) found() (channels []int) {
	for _, w := range s.sweeps {
		channels = append(channels, w.found...)
	}

	slices.Sort(channels)

	return slices.Compact(channels)
}

func (s *scanner) start(scope Scope) {
	if !s.isRunning {
		*s = scanner{config: s.config, coverage: s.coverage, lineups: s.lineups, isRunning: true, scope: scope}
		s.enlist()
		s.config.Changed()
	}
}

// enlist gives a sweep to each device that has none, which includes one that answers only after the scan has begun.
func (s *scanner) enlist() {
	for _, d := range s.coverage.roster.devices {
		if !d.isUnreachable && !slices.ContainsFunc(s.sweeps, func(w *sweep) bool { return w.device == d }) {
			s.sweeps = append(s.sweeps, newSweep(s.config, s.coverage, d))
		}
	}
}

func (s *scanner) stop() {
	if s.isRunning {
		s.lineups.stopOwnScans()
	}

	s.isRunning = false
	s.config.Changed()
}

func (s *scanner) tickets() (tickets []ticket) {
	for _, w := range s.sweeps {
		if s.isRunning {
			tickets = append(tickets, w.tickets(s.isBeingExamined)...)
		}
	}

	return tickets
}

func (s *scanner) step(now time.Time) {
	switch {
	case !s.isRunning:
	case !s.isReadingLineups:
		s.stepSweeps(now)
	case !s.lineups.isReading():
		s.finish()
	}
}

func (s *scanner) stepSweeps(now time.Time) {
	s.enlist()
	for _, w := range s.sweeps {
		w.step(now, s.isBeingExamined)
	}

	if s.coverage.roster.isSearching() || slices.ContainsFunc(s.sweeps, (*sweep).isRunning) {
		return
	}

	s.isReadingLineups = true
	for _, w := range s.sweeps {
		if !w.hasGivenUp() {
			s.forget(w.isMissing)
			s.lineups.read(w.device, true)
		}
	}
}

// isBeingExamined keeps two sweeps off the same RF channel, where they would feed the same services at once.
func (s *scanner) isBeingExamined(channel int) bool {
	return slices.ContainsFunc(s.sweeps, func(w *sweep) bool { return w.isExamining(channel) })
}

// forget drops some frequencies, and the services that no other frequency carries.
func (s *scanner) forget(isGone func(directory.Place) bool) {
	for _, c := range s.coverage.frequencies.All() {
		if !isGone(c.Place) {
			continue
		}

		for _, id := range s.coverage.frequencies.Forget(c.Place) {
			s.config.Store.Forget(id)
		}
	}
}

func (s *scanner) finish() {
	hasFound := len(s.found())+len(s.coverage.streams.Listed()) > 0
	for _, w := range s.sweeps {
		if !hasFound || (w.hasGivenUp() && len(s.sweeps) == 1) {
			s.failure = cmp.Or(s.failure, w.whyNothing())
		}
	}

	if hasFound && s.scope == WholeHome && !slices.ContainsFunc(s.sweeps, (*sweep).hasGivenUp) {
		s.forgetAbsentDevices()
	}

	s.isRunning = false
	s.config.Changed()
}

// forgetAbsentDevices keeps the channels of a device that has been replaced from being listed for ever.
func (s *scanner) forgetAbsentDevices() {
	isAbsent := func(device string) bool { return s.coverage.roster.device(device) == nil }
	s.forget(func(at directory.Place) bool {
		return isAbsent(at.Device) && slices.Contains(s.config.Channels, at.Channel)
	})

	for _, device := range s.coverage.lineups.Devices() {
		if isAbsent(device) {
			s.coverage.lineups.Forget(device)
		}
	}
}
