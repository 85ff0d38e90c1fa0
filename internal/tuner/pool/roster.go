package pool

import (
	"errors"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

// The pool ignores devices, and tuners of a device, beyond these numbers.
const (
	maxDevices = 16
	maxTuners  = 8
)

// refusalRest is the least time for which a busy tuner is avoided. A device that is busy for only one channel would
// otherwise have that channel's claim swap tuners with another claim without a pause.
const refusalRest = 5 * time.Second

// roster holds the inputs, the devices that they have found since the start, and the devices' tuners.
type roster struct {
	inputs  []*inputState
	devices []*device
	// tuners is indexed by allocate.Tuning's Tuner.
	tuners []*tuner
}

// inputState is an Input and what has become of it.
type inputState struct {
	Input
	hasSearched bool
	// problem is why the last search found no device.
	problem error
	// hasFound is true once a search has found a device, which may belong to another input that names it too.
	hasFound bool
	// packets and bytes count for the receptions that have ended.
	packets, bytes int64
}

type device struct {
	driver.Description
	driver driver.Device
	// foundBy is the input whose driver is in use.
	foundBy *inputState
	// tuners are in the order of preference: the last first, because other programs begin with the first.
	tuners []*tuner

	isUnreachable bool
	answeredAt    time.Time
	lineup        lineupState
}

type tuner struct {
	device *device
	// index counts within the pool, and number within the device.
	index, number int
	isNextGen     bool
	// refusedAt is when the device last said that the tuner is busy. It is zero while the tuner is the pool's to use.
	refusedAt time.Time
	// gate is held by the reception that is connected to the tuner.
	gate gate
}

func (t *tuner) isTaken() bool { return !t.refusedAt.IsZero() }

// reclaimAfter takes the tuner for free again, once its last refusal is some time ago.
func (t *tuner) reclaimAfter(rest time.Duration, now time.Time) {
	if now.Sub(t.refusedAt) >= rest {
		t.refusedAt = time.Time{}
	}
}

func (t *tuner) isBlocked() bool {
	return t.isTaken() || t.device.isUnreachable || t.device.lineup.isScanningItself
}

func (d *device) hasNextGen() bool { return slices.Contains(d.NextGen, true) }

func newRoster(inputs []Input) *roster {
	r := new(roster)
	for _, in := range inputs {
		r.inputs = append(r.inputs, &inputState{Input: in})
	}

	return r
}

func (r *roster) device(id string) *device {
	if i := slices.IndexFunc(r.devices, func(d *device) bool { return d.ID == id }); i >= 0 {
		return r.devices[i]
	}

	return nil
}

// add returns a new device, or nil if the roster is full.
func (r *roster) add(found driver.Device, from *inputState) *device {
	if len(r.devices) >= maxDevices {
		return nil
	}

	d := &device{Description: found.Describe(), driver: found, foundBy: from}
	for number, isNextGen := range slices.Backward(d.NextGen[:min(len(d.NextGen), maxTuners)]) {
		t := &tuner{device: d, index: len(r.tuners), number: number, isNextGen: isNextGen, gate: newGate()}
		d.tuners = append(d.tuners, t)
		r.tuners = append(r.tuners, t)
	}

	r.devices = append(r.devices, d)

	return d
}

func (r *roster) nextGenTuners() (count int) {
	for _, t := range r.tuners {
		if t.isNextGen {
			count++
		}
	}

	return count
}

func (r *roster) isSearching() bool {
	return slices.ContainsFunc(r.inputs, func(in *inputState) bool { return !in.hasSearched })
}

// problemOf returns why an input adds nothing to the pool, or nil. A model without ATSC 3.0 is a problem only while
// no other device has that.
func (r *roster) problemOf(in *inputState) error {
	if !in.hasFound {
		return in.problem
	}

	for _, d := range r.devices {
		if d.foundBy == in && r.nextGenTuners() == 0 {
			return d.Drawback
		}
	}

	return nil
}

func (r *roster) problem() (all error) {
	for _, in := range r.inputs {
		all = errors.Join(all, r.problemOf(in))
	}

	return all
}
