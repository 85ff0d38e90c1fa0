package pool

import (
	"context"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

const (
	// An input looks for its devices this often: while a device may have gone, while it has none, and otherwise.
	doubtInterval    = 2 * time.Second
	searchInterval   = 4 * time.Second
	presenceInterval = 10 * time.Second
	// takenTime is how long a busy tuner is avoided if its device does not say when the tuner is free again.
	takenTime = 30 * time.Second
)

// presence keeps the roster up to date. It asks the devices without holding the pool's lock.
type presence struct{ pool *Pool }

// follow notices the devices of an input that come and go, even while nobody watches, until ctx ends. Without it, a
// pulled cable would be blamed on the antenna.
func (p presence) follow(ctx context.Context, in *inputState) {
	for {
		found, err := in.Finder.Find(ctx)
		if ctx.Err() != nil {
			return
		}

		p.pool.locked(func() { p.update(in, found, err) })
		for waited := time.Duration(0); waited < p.interval(in); waited += doubtInterval {
			if clock.Sleep(ctx, p.pool.config.Clock, doubtInterval) != nil {
				return
			}
		}
	}
}

func (p presence) interval(in *inputState) time.Duration {
	p.pool.mu.Lock()
	defer p.pool.mu.Unlock()

	isGone := func(d *device) bool { return d.isUnreachable }
	isSilent := func(rx *reception) bool { return rx.tuner.device.foundBy == in && rx.progress().isSilent() }
	switch {
	case slices.ContainsFunc(p.pool.roster.devices, isGone), slices.ContainsFunc(p.pool.board.open, isSilent):
		return doubtInterval
	case !in.hasFound:
		return searchInterval
	}

	return presenceInterval
}

func (p presence) update(in *inputState, found []driver.Device, err error) {
	pool := p.pool
	isNews := !in.hasSearched || textOf(err) != textOf(in.problem)
	if isNews && err != nil && !in.hasFound {
		pool.config.Log.Warn(err.Error(), "input", in.Spec)
	}

	in.hasSearched = true
	in.problem = err
	in.hasFound = in.hasFound || len(found) > 0

	now := pool.config.Clock.Now()
	for _, d := range pool.roster.devices {
		// A device that is too busy to answer in time has not gone while its streams flow.
		if d.foundBy == in && !slices.Contains(found, d.driver) && !pool.board.isPlayingOn(d, now) {
			d.isUnreachable = true
		}
	}

	known := len(pool.roster.devices)
	for _, answering := range found {
		p.welcome(answering, in, now)
	}

	if isNews || len(pool.roster.devices) > known {
		pool.config.Changed()
	}

	pool.wakeLoop()
}

// welcome notes that a device has answered. A device that two inputs name stays with the first, while that finds it.
func (p presence) welcome(answering driver.Device, in *inputState, now time.Time) {
	d := p.pool.roster.device(answering.Describe().ID)
	if d == nil {
		d = p.join(answering, in)
	}

	if d == nil || (d.foundBy != in && !d.isUnreachable) {
		return
	}

	d.lineup.isStale = d.lineup.isStale || d.isUnreachable
	d.driver = answering
	d.foundBy = in
	d.isUnreachable = false
	d.answeredAt = now
}

func (p presence) join(answering driver.Device, in *inputState) *device {
	d := p.pool.roster.add(answering, in)
	if d == nil {
		return nil
	}

	d.lineup.isStale = true
	if d.hasNextGen() {
		p.pool.coverage.frequencies.Adopt(d.ID)
		p.pool.coverage.lineups.Adopt(d.ID)
	}

	return d
}

// followOtherPrograms takes back the tuners that other programs have let go, until ctx ends.
func (p presence) followOtherPrograms(ctx context.Context) {
	clock.Every(ctx, p.pool.config.Clock, doubtInterval, func() {
		for d, owner := range p.devicesWithTakenTuners() {
			var inUse map[int]bool
			if shared, ok := owner.(driver.SharedDevice); ok {
				inUse = shared.InUse(ctx)
			}

			p.pool.locked(func() { p.reclaim(d, inUse) })
		}
	})
}

func (p presence) devicesWithTakenTuners() map[*device]driver.Device {
	p.pool.mu.Lock()
	defer p.pool.mu.Unlock()

	devices := map[*device]driver.Device{}
	for _, t := range p.pool.roster.tuners {
		if t.isTaken() && !t.device.isUnreachable {
			devices[t.device] = t.device.driver
		}
	}

	return devices
}

func (p presence) reclaim(d *device, inUse map[int]bool) {
	now := p.pool.config.Clock.Now()
	for _, t := range d.tuners {
		isInUse, isKnown := inUse[t.number]
		rest := takenTime
		if isKnown {
			rest = refusalRest
		}

		if !isInUse {
			t.reclaimAfter(rest, now)
		}
	}
}
