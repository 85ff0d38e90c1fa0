package pool

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
)

// Record keeps a service tuned for a recording, which must go on asking. The recording takes a viewer's tuner if it
// must, but never that of a recording that has begun. Record returns why the recording gets nothing from a tuner,
// unless the signal is to blame.
func (p *Pool) Record(b booking.Booking) error {
	p.mu.Lock()
	defer p.mu.Unlock()

	if len(p.coverage.needs(b.Service)) == 0 {
		return nil
	}

	h := holder{client: recorderName, service: b.Service, isRecording: true, recordingID: b.ID}
	d := p.demands.ask(h, p.config.Clock.Now())
	d.booking = &b
	if _, err := p.serve(d); err != nil {
		return err
	}

	return d.reception.problem()
}

// Release says that the recording with an id has all that it needs, so the next one can have its tuner at once.
func (p *Pool) Release(id string) {
	p.mu.Lock()
	defer p.mu.Unlock()

	for _, d := range p.demands {
		if d.isRecording && d.recordingID == id {
			d.booking = nil
		}
	}

	p.share(p.config.Clock.Now())
}

// Conflicts returns the times for which some bookings will lack a tuner. It counts the devices that answer now, and
// expects other programs to have let their tuners go.
func (p *Pool) Conflicts(bookings []booking.Booking) []booking.Conflict {
	needs := map[media.ServiceID][][]allocate.Option{}

	var running []allocate.Tuning
	var now time.Time
	p.locked(func() {
		now = p.config.Clock.Now()
		running = p.board.running()
		for _, b := range bookings {
			if _, isKnown := needs[b.Service]; !isKnown {
				needs[b.Service] = p.futureNeeds(b.Service)
			}
		}
	})

	return allocate.Forecast(bookings, func(id media.ServiceID) [][]allocate.Option { return needs[id] }, running, now)
}

func (p *Pool) futureNeeds(id media.ServiceID) [][]allocate.Option {
	// Just after the start, a device that has not answered yet is no cause for a warning.
	if p.roster.isSearching() {
		return nil
	}

	isGone := func(o allocate.Option) bool { return p.roster.tuners[o.Tuner].device.isUnreachable }
	needs := p.coverage.needs(id)
	for i := range needs {
		needs[i] = slices.DeleteFunc(needs[i], isGone)
		for j := range needs[i] {
			needs[i][j].IsBlocked = false
		}
	}

	return needs
}

// Need returns a name that two services share if one tuner receives both, and how many tuners can receive the service.
func (p *Pool) Need(id media.ServiceID) (tuning string, tuners int) {
	p.mu.Lock()
	defer p.mu.Unlock()

	tuning = id.String()
	_, isStream := p.coverage.streamInUse(id)
	if carriers := p.coverage.frequencies.CarriersOf(id); !isStream && len(carriers) > 0 {
		tuning = fmt.Sprint("RF ", carriers[0].Channel)
	}

	needs := p.coverage.needs(id)
	if len(needs) == 0 {
		return tuning, len(p.roster.tuners)
	}

	able := map[int]bool{}
	for _, o := range needs[0] {
		able[o.Tuner] = true
	}

	return tuning, len(able)
}
