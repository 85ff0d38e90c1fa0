// Package pool shares the tuners of all devices between recordings, viewers, scans and background scans.
//
// Everything that wants a tuner is turned into a claim, allocate.Assign says which claim gets which tuner, and the
// switchboard opens and closes receptions to match. That happens four times a second, and at once on each change.
package pool

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
	"github.com/atsc3gw/atsc3gw/internal/tuner/directory"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/receive"
)

const (
	stepInterval = 250 * time.Millisecond
	// listInterval is how often a change of the services or the settings is looked for.
	listInterval = time.Second
)

// ErrUnavailable reports a service for which there is no tuner now.
var ErrUnavailable = errors.New("no tuner is available")

// Config is what a Pool works with.
type Config struct {
	// Inputs must have at least one element.
	Inputs   []Input
	Clock    clock.Clock
	Log      *slog.Logger
	Database *store.Database
	Store    *live.Store
	// NewReceiver returns the receiver of a signal. It must pass the key's sink through wrap.
	NewReceiver func(ctx context.Context, from Input, key SinkKey, wrap WrapSink) *receive.Receiver
	// Wants reports whether files with some filter codes are worth a background scan.
	Wants func(codes []uint32) bool
	// ListsATSC1, if set, reports whether the devices' ATSC 1.0 channels are to be listed.
	ListsATSC1 func() bool
	// KeepsListening, if set, reports whether the background scan is to go round the frequencies without a pause.
	KeepsListening func() bool
	// Changed is called whenever the state of the scan has changed.
	Changed func()
	// Channels are the RF channels to scan.
	Channels []int
}

// WrapSink puts the pool between a receiver and its sink.
type WrapSink = func(receive.Sink) receive.Sink

// Input is one --input that can be tuned. It may find several devices.
type Input struct {
	Spec   string
	Finder driver.Finder
	Faults *fault.Counter
}

// SinkKey names a sink, which only one receiver of raw signals uses at a time. An RF channel keeps its key when it
// moves to another device, so its services go on at once. Lane is 0 unless several devices receive the channel.
type SinkKey struct{ Channel, Lane int }

// Pool is safe for concurrent use. Its lock guards all its parts, and comes before the locks of the receptions, the
// directory and the store.
type Pool struct {
	config      Config
	wake        chan struct{}
	workers     sync.WaitGroup
	isReporting atomic.Bool

	mu sync.Mutex
	// ctx is that of Run. No device is known before Run has set it.
	ctx        context.Context
	roster     *roster
	coverage   *coverage
	demands    demands
	board      *switchboard
	scan       *scanner
	background *backgroundScan
	lineups    *lineupKeeper
	listedAt   time.Time
}

// New loads what earlier scans have found.
func New(config Config) *Pool {
	p := &Pool{config: config, wake: make(chan struct{}, 1), demands: demands{}, roster: newRoster(config.Inputs)}

	kinds := directory.Kinds{}
	for _, in := range config.Inputs {
		kinds.Add(in.Finder.Scheme(), in.Spec)
	}

	frequencies := directory.LoadFrequencies(config.Database, kinds)
	lineups := directory.LoadLineups(config.Database, kinds)
	feed := config.Store.NewFeed(config.Inputs[0].Spec, config.Clock.Now)
	p.coverage = newCoverage(p.roster, frequencies, lineups, directory.NewDeviceStreams(lineups, config.Store, feed))
	p.board = &switchboard{config: &p.config, coverage: p.coverage, workers: &p.workers, wake: p.wakeLoop}
	p.board.sinks = map[SinkKey]gate{}
	p.lineups = &lineupKeeper{pool: p}
	p.scan = &scanner{config: &p.config, coverage: p.coverage, lineups: p.lineups}
	p.background = &backgroundScan{config: &p.config, coverage: p.coverage, logs: map[transmitter]*collectionLog{}}
	p.listServices()
	publish(config.Store, p.coverage, p.board)

	return p
}

// Run looks for devices and shares their tuners, until ctx ends and every tuner is free.
func (p *Pool) Run(ctx context.Context) {
	p.locked(func() { p.ctx = ctx })
	for _, in := range p.roster.inputs {
		p.workers.Go(func() { presence{p}.follow(ctx, in) })
	}

	p.workers.Go(func() { presence{p}.followOtherPrograms(ctx) })
	for ctx.Err() == nil {
		p.locked(p.step)
		select {
		case <-p.wake:
		case <-p.config.Clock.After(stepInterval):
		case <-ctx.Done():
		}
	}

	p.locked(p.board.closeAll)
	p.workers.Wait()
	p.locked(func() { publish(p.config.Store, p.coverage, p.board) })
}

func (p *Pool) locked(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()

	do()
}

// wakeLoop makes Run take its next step at once.
func (p *Pool) wakeLoop() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *Pool) isRunning() bool { return p.ctx != nil && p.ctx.Err() == nil }

func isOn(setting func() bool) bool { return setting != nil && setting() }

func (p *Pool) listServices() {
	p.listedAt = p.config.Clock.Now()
	p.coverage.streams.Update(p.coverage.frequencies.Services(), isOn(p.config.ListsATSC1))
}

// step lets each part react to the time and to what the tuners have delivered, and then shares the tuners anew.
func (p *Pool) step() {
	now := p.config.Clock.Now()
	if now.Sub(p.listedAt) >= listInterval {
		p.listServices()
	}

	p.board.observe(now)
	p.demands.expire(now)
	p.scan.step(now)
	p.lineups.step(now)
	p.background.step(now, p.board.open, p.scan.isRunning && !p.scan.isWaiting())
	fallback{demands: p.demands, coverage: p.coverage, board: p.board}.step(now)
	p.share(now)
}

// ticket is a claim, and what to do with the answer.
type ticket struct {
	allocate.Claim
	use use
	// grant takes the reception that serves the claim, or nil.
	grant func(*reception)
}

func claimsOf(tickets []ticket) []allocate.Claim {
	claims := make([]allocate.Claim, len(tickets))
	for i := range tickets {
		claims[i] = tickets[i].Claim
	}

	return claims
}

// share gives the tuners to those who have the best claim to them now.
func (p *Pool) share(now time.Time) {
	if !p.isRunning() {
		return
	}

	tickets := p.demands.tickets(p.coverage, now)
	tickets = append(tickets, p.scan.tickets()...)
	tickets = append(tickets, p.background.tickets()...)

	granted := allocate.Assign(claimsOf(tickets), p.board.running())
	fresh := p.board.connect(p.ctx, tickets, granted, now)
	p.demands.dropRefused()

	// A service must know its source, and that it has a tuner, before its first segment comes.
	publish(p.config.Store, p.coverage, p.board)
	for _, rx := range fresh {
		p.board.start(rx)
	}
}
