package pool

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

// lineupRest is how long a lineup that could not be read, or made, waits for the next try.
const lineupRest = 30 * time.Second

// lineupState is what the lineupKeeper knows of one device.
type lineupState struct {
	// isStale is true if the device has come, or come back, since its lineup was read.
	isStale bool
	// owesOwnScan is true if a scan has found the lineup empty, and the device has yet to be free to make one.
	owesOwnScan      bool
	isScanningItself bool
	triedAt          time.Time
	// stop is set while the lineup is being read or made.
	stop func()
}

// lineupKeeper reads the devices' lineups, and has a device that has none scan for one. Since that scan ends all
// streams of the device, it runs only while no program uses the device, and stops when the household needs a tuner.
type lineupKeeper struct{ pool *Pool }

func (k *lineupKeeper) isReading() bool {
	return slices.ContainsFunc(k.pool.roster.devices, func(d *device) bool { return d.lineup.stop != nil })
}

func (k *lineupKeeper) stopOwnScans() {
	for _, d := range k.pool.roster.devices {
		d.lineup.owesOwnScan = false
		if d.lineup.stop != nil {
			d.lineup.stop()
		}
	}
}

func (k *lineupKeeper) step(now time.Time) {
	for _, d := range k.pool.roster.devices {
		state := &d.lineup
		switch {
		case state.isScanningItself && k.pool.demands.areOn(d):
			state.stop()
		case state.stop != nil, d.isUnreachable, now.Sub(state.triedAt) < lineupRest:
		case k.pool.scan.isRunning && !k.pool.scan.isReadingLineups:
		// Before the first scan a lineup stays unread, so that its channels get the ids of raw reception.
		case state.owesOwnScan, state.isStale && k.pool.coverage.hasScanned():
			k.read(d, state.owesOwnScan)
		}
	}
}

// read starts to read a device's lineup. With mayScan, a device that has none is asked to make one.
func (k *lineupKeeper) read(d *device, mayScan bool) {
	owner, hasLineup := d.driver.(driver.LineupDevice)
	d.lineup.owesOwnScan = hasLineup && mayScan
	if !hasLineup || d.lineup.stop != nil || !k.pool.isRunning() {
		return
	}

	ctx, stop := context.WithCancel(k.pool.ctx)
	d.lineup.stop = stop
	k.pool.workers.Go(func() {
		defer stop()

		lineup, err := owner.Lineup(ctx)
		isPutOff := false
		if err == nil && len(lineup) == 0 && mayScan {
			isPutOff = !k.scanItself(ctx, d, owner)
			lineup, err = owner.Lineup(ctx)
		}

		k.pool.locked(func() { k.take(d, lineup, err, isPutOff) })
	})
}

// scanItself runs a device's own scan if the device is free, and reports whether the scan has run to its end.
func (k *lineupKeeper) scanItself(ctx context.Context, d *device, owner driver.LineupDevice) bool {
	var isFree bool
	k.pool.locked(func() {
		isFree = !k.pool.demands.areOn(d)
		d.lineup.isScanningItself = isFree
	})

	if !isFree || !k.awaitIdle(ctx, owner) {
		return false
	}

	owner.ScanItself(ctx)

	return ctx.Err() == nil
}

// awaitIdle reports whether all of a device's tuners are idle, once the pool's own last streams have closed.
func (k *lineupKeeper) awaitIdle(ctx context.Context, owner driver.LineupDevice) bool {
	shared, isShared := owner.(driver.SharedDevice)
	for waited := time.Duration(0); waited <= busyTime; waited += stepInterval {
		if !isShared || !slices.Contains(slices.Collect(maps.Values(shared.InUse(ctx))), true) {
			return ctx.Err() == nil
		}

		if clock.Sleep(ctx, k.pool.config.Clock, stepInterval) != nil {
			break
		}
	}

	return false
}

// take keeps the lineup that the pool knows if the device has given none.
func (k *lineupKeeper) take(d *device, lineup []driver.Channel, err error, isPutOff bool) {
	d.lineup = lineupState{isStale: err != nil, owesOwnScan: d.lineup.owesOwnScan && isPutOff}
	if err != nil || isPutOff {
		d.lineup.triedAt = k.pool.config.Clock.Now()
	}

	if len(lineup) > 0 {
		k.pool.coverage.lineups.Set(d.ID, lineup)
	}

	k.pool.listServices()
	k.pool.share(k.pool.config.Clock.Now())
	k.pool.wakeLoop()
}
