// Package receive turns the datagrams of a broadcast into services, tables,
// segments and files.
package receive

import (
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/internal/route"
)

const (
	tickInterval   = 100 * time.Millisecond
	reportInterval = time.Second
	// maxReplays bounds, per tick, how often changing signaling makes us look
	// through the held packets.
	maxReplays = 2 * maxServices
)

// Tap receives something other than ATSC 3.0 from the same input.
type Tap interface {
	// Push offers a datagram, and reports whether the tap took it.
	Push(d *udp.Datagram) bool
	Tick(now time.Time)
	// Groups returns the wanted destinations, in a slice that is replaced at each change.
	Groups() []netip.AddrPort
	// Found reports whether anything of use has arrived.
	Found() bool
}

// generations numbers each unbroken stretch of reception, across all inputs.
var generations atomic.Int32

// Receiver receives one input. A Receiver is a plain struct, which only one goroutine may call.
type Receiver struct {
	// Identify, if set, gives the bsid that an SLT's services go by.
	Identify func(*lls.SLT) uint16
	// Keys may be given the roots to trust.
	Keys signature.Keyring
	// Policy, if set, returns what the user allows. It is called several times a second.
	Policy func() Policy
	Fetch  Fetcher
	// Background lets FEC be decoded on other goroutines. Without it, results do not depend on timing.
	Background bool
	// Log, if set, is given the stack of a panic. Without it, that goes to the default logger.
	Log *slog.Logger
	// OnAlertTable, if set, is given each AEAT and its repeats, with the bsid of its station if that is known.
	OnAlertTable func(*Table)
	// OnAirTime, if set, is told how far a station's clock is ahead of the input's, where its packets say.
	OnAirTime func(ahead time.Duration)
	// Watch, if set, is told when the Receiver is at work, so that another goroutine can see it hang.
	Watch Watch

	tap                 Tap
	now                 time.Time
	policy              Policy
	patience            time.Duration
	computing, fetching jobs
	interrupted         bool
	sink                Sink
	faults              *fault.Counter
	budget              assembly.Budget

	tables   map[tableKey]*heldTable
	services map[media.ServiceID]*service
	routes   routes
	groups   []netip.AddrPort
	held     heldPackets
	// heldRoom and tableRoom are what the held packets and the large LLS tables take of the budget.
	heldRoom, tableRoom assembly.Holding
	unknown             unknownTraffic
	// These are left of a Memory until the station's own signaling has come.
	recalledSLTs     []*recalledSLT
	recalledServices map[media.ServiceID]*route.Remembered
	// transport is nil unless the input is MPEG-TS.
	transport *transportStream

	generation           int
	rerouted             bool
	replays              int
	nextTick, nextReport time.Time
	lastSLT, airTimeAt   time.Time
	// loggedPanicAt is when a stack was last logged.
	loggedPanicAt time.Time
}

// Watch follows the work of one Receiver.
type Watch interface {
	Begin()
	End()
	// Close says that no more work will come.
	Close()
}

// New returns a Receiver that knows no service yet.
func New(sink Sink, faults *fault.Counter) *Receiver {
	return &Receiver{
		sink:       sink,
		faults:     faults,
		generation: int(generations.Add(1)),
		groups:     []netip.AddrPort{lls.Address},
		tables:     map[tableKey]*heldTable{},
		services:   map[media.ServiceID]*service{},
	}
}

// SetAccount charges what the Receiver holds to an account, until it is closed. It must come before the first datagram.
func (r *Receiver) SetAccount(account *memory.Account) { r.budget.Account = account }

// ReuseBuffers is for a Sink that is the only reader of its segments. It returns the function by which that gives back
// the Data of one, to be overwritten. It must come before the first datagram.
func (r *Receiver) ReuseBuffers() (done func(data []byte)) {
	r.budget.Buffers = new(assembly.Buffers)
	return r.budget.Buffers.Done
}

// SetTap offers a tap the datagrams that no service takes.
func (r *Receiver) SetTap(tap Tap) {
	r.tap = tap
	r.reroute()
}

// deliver gives a datagram to the services that want it or else to the tap, and reports whether any took
// it.
func (r *Receiver) deliver(d *udp.Datagram) bool {
	if taken := r.routes.deliver(d); taken || r.tap == nil {
		return taken
	}

	before := r.tap.Groups()
	taken := r.tap.Push(d)
	r.rerouted = r.rerouted || (taken && !slices.Equal(before, r.tap.Groups()))
	return taken
}

// Push takes a datagram. One without a destination holds packets of MPEG-TS. It does not keep the payload.
func (r *Receiver) Push(d *udp.Datagram) {
	r.begin()
	defer r.end()

	r.tick(d.Time)
	switch {
	case !d.Dst.IsValid():
		r.addTransport(d.Payload)
	case d.Dst == lls.Address:
		r.addLLS(d)
	case !r.deliver(d):
		r.hold(d)
		r.recallFor(d)
		if len(r.services) == 0 {
			r.unknown.add(d)
		}
	}

	r.replayHeld()
}

// Tick lets time pass while no datagram arrives.
func (r *Receiver) Tick(now time.Time) {
	r.begin()
	defer r.end()

	r.tick(now)
}

func (r *Receiver) tick(now time.Time) {
	r.now = now
	r.computing.collect(now, false)
	if now.Before(r.nextTick) && now.Unix() >= r.nextTick.Unix()-1 { // or else the clock has jumped back
		return
	}

	r.nextTick = now.Add(tickInterval)
	r.replays = 0
	report := !now.Before(r.nextReport) || r.nextReport.Sub(now) > reportInterval
	if report {
		r.nextReport = now.Add(reportInterval)
	}

	if r.Policy != nil {
		r.policy = r.Policy()
		r.Keys.SetStrict(r.policy.Strict)
	}

	r.fetching.collect(now, false)
	r.held.expire(now)
	r.heldRoom.Resize(&r.budget, r.held.size())
	if r.tap != nil {
		r.tap.Tick(now)
	}

	for _, s := range r.services {
		s.tick(now)
		if report {
			s.report()
		}
	}

	if r.transport != nil && report {
		r.transport.Changed()
	}

	r.replayHeld()
}

// Interrupt says that what follows does not continue what came before, or that
// nothing follows.
func (r *Receiver) Interrupt() {
	r.interrupted = true
	defer func() { r.interrupted = false }()
	r.computing.collect(r.now, true)
	for _, id := range slices.SortedFunc(maps.Keys(r.services), media.ServiceID.Compare) {
		if s := r.services[id]; s.protocol != nil {
			s.flush()
			s.report()
		}
	}

	if r.transport != nil {
		r.transport.flush()
	}

	r.held = heldPackets{}
	r.generation = int(generations.Add(1))
}

// Groups returns the destinations that signaling names. The slice is replaced
// when they change.
func (r *Receiver) Groups() []netip.AddrPort { return r.groups }

// Diagnose returns nil once a service is known, and else an error that says what has arrived instead.
func (r *Receiver) Diagnose() error {
	if len(r.services) > 0 || (r.tap != nil && r.tap.Found()) {
		return nil
	}

	if r.transport != nil && len(r.transport.listed) > 0 {
		return nil
	}

	if r.transport != nil {
		return errNoProgrammes
	}

	return r.unknown.explain(slices.Collect(maps.Values(r.tables)))
}

// replayHeld offers the held packets again after signaling has changed. They may
// hold more signaling, and then it starts over, to keep each flow in order.
func (r *Receiver) replayHeld() {
	for r.rerouted {
		r.rerouted = false
		r.reroute()
		r.replays++
		if r.replays <= maxReplays {
			r.held.replay(r.deliver, func() bool { return r.rerouted })
		}
	}
}

// reroute works out anew which service wants each destination.
func (r *Receiver) reroute() {
	r.routes = r.routes.rebuild(r.services)
	groups := slices.Collect(maps.Keys(r.routes))
	if r.tap != nil {
		groups = append(groups, r.tap.Groups()...)
	}

	slices.SortFunc(groups, netip.AddrPort.Compare)
	groups = append(slices.Compact(groups), lls.Address)
	if !slices.Equal(groups, r.groups) {
		r.groups = groups
	}
}
