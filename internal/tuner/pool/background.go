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
	// The background scan collects from each station this often, for this long, if a tuner is free.
	collectInterval = 20 * time.Minute
	collectTime     = 90 * time.Second
	// listenTurn is how long it stays on a station in between, if it keeps listening. That is long enough to lock and
	// to hear an AEAT. After a failure, the station rests for failureRest.
	listenTurn  = 10 * time.Second
	failureRest = time.Minute
)

// transmitter is one station on one RF channel, whichever devices receive it.
type transmitter struct {
	channel int
	bsid    uint16
}

func transmitterOf(c directory.Carrier) transmitter {
	return transmitter{channel: c.Channel, bsid: c.Station}
}

// collectionLog holds when a tuner was last on a station, when one last stayed for its files, and when one last failed.
type collectionLog struct{ heardAt, collectedAt, failedAt time.Time }

// turn is the background scan's stay on one frequency.
type turn struct {
	station transmitter
	// carriers are the devices that may take the turn.
	carriers []directory.Carrier
	// isBrief is true for a turn that only listens for alerts. A trial finds out whether a device receives a station
	// that another device has found.
	isBrief, isTrial bool
	reception        *reception
	hasBegun         bool
}

// backgroundScan collects the guide, alerts and files of the stations that nobody watches. It takes one tuner at a
// time, because other programs may want the rest.
type backgroundScan struct {
	config   *Config
	coverage *coverage
	logs     map[transmitter]*collectionLog
	turn     *turn
}

func (b *backgroundScan) log(s transmitter) *collectionLog {
	if b.logs[s] == nil {
		b.logs[s] = new(collectionLog)
	}

	return b.logs[s]
}

func (b *backgroundScan) tickets() []ticket {
	t := b.turn
	if t == nil {
		return nil
	}

	claim := allocate.Claim{Rank: allocate.Background, Options: b.options(t.carriers)}
	if t.reception != nil && isOn(b.config.KeepsListening) {
		claim.Rank = allocate.Listening
	}

	grant := func(rx *reception) {
		t.reception = rx
		t.hasBegun = t.hasBegun || rx != nil
	}

	return []ticket{{Claim: claim, use: use{purpose: BackgroundScanning}, grant: grant}}
}

// options leaves out the blocked tuners, since nobody is waiting to be told why they fail.
func (b *backgroundScan) options(carriers []directory.Carrier) []allocate.Option {
	return slices.DeleteFunc(b.coverage.rawOptions(carriers), func(o allocate.Option) bool { return o.IsBlocked })
}

func (b *backgroundScan) step(now time.Time, open []*reception, isScanning bool) {
	all := b.coverage.frequencies.All()
	isTuned := map[int]bool{}
	for _, rx := range open {
		if rx.currentUse().purpose == Watching {
			isTuned[rx.tuning.Channel] = true
			b.noteWatched(rx, all, now)
		}
	}

	if t := b.turn; t != nil && t.hasBegun {
		if !isScanning && !isTuned[t.station.channel] && !b.isOver(t, all, isTuned, now) {
			return
		}

		b.end(t, now)

		// The reception must close first, or a turn on the same station would take it over, failure and all.
		if t.reception != nil && t.reception.progress().failure != nil {
			return
		}
	}

	b.turn = nil
	if !isScanning {
		b.turn = b.next(all, isTuned, now)
	}
}

// noteWatched counts a viewer's tuner as a turn, since it collects everything too.
func (b *backgroundScan) noteWatched(rx *reception, all []directory.Carrier, now time.Time) {
	for _, c := range all {
		if c.Place == rx.place() {
			b.log(transmitterOf(c)).heardAt = now
			b.log(transmitterOf(c)).collectedAt = now
		}
	}
}

func (b *backgroundScan) isOver(t *turn, all []directory.Carrier, isTuned map[int]bool, now time.Time) bool {
	if t.reception == nil {
		return true
	}

	p := t.reception.progress()
	stayed := now.Sub(t.reception.started)
	switch {
	case p.failure != nil:
		return true
	case t.isTrial:
		return stayed > 2*listenTime || (!p.firstSLTAt.IsZero() && now.Sub(p.firstSLTAt) > lingerTime)
	case stayed <= listenTurn, !t.isBrief && stayed <= collectTime:
		return false
	case isOn(b.config.KeepsListening):
		// With every other station on a tuner, there is nowhere to move on to.
		return slices.ContainsFunc(all, func(c directory.Carrier) bool {
			return !isTuned[c.Channel] && transmitterOf(c) != t.station
		})
	}

	return !b.coverage.frequencies.HasOpenWindow(t.station.channel, now, b.config.Wants)
}

func (b *backgroundScan) end(t *turn, now time.Time) {
	b.turn = nil

	var failure error
	if t.reception != nil {
		failure = t.reception.progress().failure
	}

	if t.isTrial {
		b.endTrial(t, failure)
		return
	}

	log := b.log(t.station)
	log.heardAt = now
	if !t.isBrief && !errors.Is(failure, driver.ErrBusy) {
		log.collectedAt = now
	}

	if failure != nil {
		log.failedAt = now
	}
}

// endTrial leaves a trial that had no tuner for later. An adopted frequency that fails was the other device's.
func (b *backgroundScan) endTrial(t *turn, failure error) {
	if t.reception == nil || errors.Is(failure, driver.ErrBusy) {
		return
	}

	at := t.carriers[0].Place
	b.coverage.tried[at] = true
	if errors.Is(failure, driver.ErrNoSignal) && t.reception.progress().firstSLTAt.IsZero() {
		b.coverage.frequencies.Forget(at)
	}
}

// next returns a trial, or else a turn on the station that has waited longest, or nil.
func (b *backgroundScan) next(all []directory.Carrier, isTuned map[int]bool, now time.Time) (best *turn) {
	for _, c := range all {
		if isTuned[c.Channel] {
			continue
		}

		if trial := b.trialOf(c, all); trial != nil {
			return trial
		}

		t := &turn{station: transmitterOf(c), isBrief: !b.isDueForCollection(transmitterOf(c), now)}
		for _, other := range all {
			if transmitterOf(other) == t.station {
				t.carriers = append(t.carriers, other)
			}
		}

		log := b.log(t.station)
		isDue := (!t.isBrief || isOn(b.config.KeepsListening)) && now.Sub(log.failedAt) > failureRest
		if isDue && len(b.options(t.carriers)) > 0 && (best == nil || log.heardAt.Before(b.log(best.station).heardAt)) {
			best = t
		}
	}

	return best
}

// trialOf returns a trial of a station for a device that has not shown whether it receives the station, or nil.
func (b *backgroundScan) trialOf(c directory.Carrier, all []directory.Carrier) *turn {
	for _, d := range b.coverage.roster.devices {
		candidate := directory.Carrier{Place: directory.Place{Device: d.ID, Channel: c.Channel}}
		i := slices.IndexFunc(all, func(own directory.Carrier) bool { return own.Place == candidate.Place })
		isSettled := i >= 0 && (!all[i].IsUnproven || c.IsUnproven)
		carriers := []directory.Carrier{candidate}
		if !isSettled && !b.coverage.tried[candidate.Place] && !d.isUnreachable && len(b.options(carriers)) > 0 {
			return &turn{station: transmitterOf(c), carriers: carriers, isTrial: true}
		}
	}

	return nil
}

// isDueForCollection reports whether a station's guide and files are due.
func (b *backgroundScan) isDueForCollection(s transmitter, now time.Time) bool {
	away := now.Sub(b.log(s).collectedAt)
	return away > collectInterval ||
		(away > collectTime && b.coverage.frequencies.HasOpenWindow(s.channel, now, b.config.Wants))
}
