package live

import "time"

const (
	// The anchor stays while slots come within maxDrift of their time. It moves only when minDriftSlots slots in
	// a row have been further off, over driftTime.
	maxDrift      = 500 * time.Millisecond
	driftTime     = 10 * time.Second
	minDriftSlots = 3
	// The anchor then moves by one part in slewRate of the time that passes, in steps that no player notices.
	slewRate    = 25
	maxSlewStep = 80 * time.Millisecond
	// An error beyond maxSlewed stops players anyway, and is corrected at once.
	maxSlewed = 5 * time.Second
	// maxUsualWait is the longest that a slot waits for another track on a sound signal.
	maxUsualWait = 3 * time.Second
	// maxLowLatencyDrift is how far the anchor for low latency may be off. Players in low latency have no margin, so
	// that anchor moves at once.
	maxLowLatencyDrift = 200 * time.Millisecond
)

// anchor ties a timeline to the gateway's clock. Each time says when the timeline's zero was, or would have been, live.
type anchor struct {
	// steady follows the station's drift, and first is what steady was when players were first given it.
	steady, first time.Time
	lowLatency    time.Time
	drift         drift
}

// update takes the anchor that the latest slot implies, as far as players will not notice. waited is how long that slot
// has waited for another track, or for the signal to return. isPublished says that a player has had the anchor.
func (a *anchor) update(implied, now time.Time, waited time.Duration, isPublished bool) {
	punctual := implied.Add(-waited)
	if punctual.Sub(a.lowLatency).Abs() > maxLowLatencyDrift {
		a.lowLatency = punctual
	}

	if waited > maxUsualWait {
		implied = punctual
	}

	if isPublished {
		a.steady = a.steady.Add(a.drift.correction(implied.Sub(a.steady), now))
	} else {
		a.steady = implied
		a.first = implied
	}
}

// drift follows how far the station's clock has moved against the gateway's.
type drift struct {
	// since is when every slot began to be off in one direction, and slots how many have been.
	since time.Time
	slots int
	// least is the smallest of their errors, with its sign.
	least  time.Duration
	latest time.Time
}

// correction takes a slot's error, and returns how far to move the anchor now.
func (d *drift) correction(offBy time.Duration, now time.Time) time.Duration {
	elapsed := now.Sub(d.latest)
	d.latest = now

	if offBy.Abs() <= maxDrift || (offBy < 0) != (d.least < 0) {
		d.slots = 0
	}

	if d.slots == 0 {
		d.since = now
		d.least = offBy
	}

	if offBy.Abs() <= maxDrift {
		return 0
	}

	d.slots++
	if offBy.Abs() < d.least.Abs() {
		d.least = offBy
	}

	switch {
	case d.slots < minDriftSlots || now.Sub(d.since) < driftTime:
		return 0
	case offBy.Abs() > maxSlewed && d.least.Abs() > maxSlewed:
		d.slots = 0
		return offBy
	}

	step := min(elapsed/slewRate, maxSlewStep)

	return max(-step, min(offBy, step))
}
