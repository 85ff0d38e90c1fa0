package mmt2dash

import (
	"math"
	"slices"
	"time"
)

const (
	maxStamps = 256
	// stampRetention is short, because numbers return when an encoder restarts.
	stampRetention = time.Minute
	// maxJitter is how far arrivals may be from what MPU numbers suggest.
	maxJitter = 5 * time.Second
	// maxRateError is how far rounded sample durations can be from the truth.
	maxRateError = 0.001
)

// Clock tells when an asset's MPUs are presented. The zero value knows nothing yet.
type Clock struct {
	stamps []stamp
	last   timedMPU
	// Sample durations are rounded, so they drift from the timestamps. These sums,
	// over MPUs whose length both gave, correct that while timestamps are missing.
	stamped, summed time.Duration
}

type stamp struct {
	mpu          uint32
	at, received time.Time
}

type timedMPU struct {
	number         uint32
	start, arrived time.Time
	length         time.Duration
	exact          bool
}

// Stamp notes an MPU timestamp.
func (c *Clock) Stamp(mpu uint32, at, now time.Time) {
	c.stamps = slices.DeleteFunc(c.stamps, func(s stamp) bool {
		return s.mpu == mpu || now.Sub(s.received) > stampRetention
	})
	if len(c.stamps) == maxStamps {
		c.stamps = slices.Delete(c.stamps, 0, 1)
	}

	c.stamps = append(c.stamps, stamp{mpu: mpu, at: at, received: now})
}

// Stamped returns an MPU's timestamp, if one came about when the MPU arrived.
func (c *Clock) Stamped(mpu uint32, arrived time.Time) (time.Time, bool) {
	for _, s := range slices.Backward(c.stamps) {
		if s.mpu == mpu && arrived.Sub(s.received) <= stampRetention {
			return s.at, true
		}
	}

	return time.Time{}, false
}

// Start returns when an MPU of the given length is presented: by its timestamp,
// or else by its neighbours. It returns false while there is nothing to go by.
func (c *Clock) Start(mpu uint32, arrived time.Time, length time.Duration) (time.Time, bool) {
	if at, ok := c.Stamped(mpu, arrived); ok {
		return at, true
	}

	if c.last.length == 0 {
		next, ok := c.Stamped(mpu+1, arrived)
		return next.Add(-length), ok
	}

	steps := float64(int32(mpu - c.last.number))
	waited := arrived.Sub(c.last.arrived)
	if math.Abs(steps*c.last.length.Seconds()-waited.Seconds()) > maxJitter.Seconds() ||
		(steps <= 0 && waited > c.last.length/2) {
		steps = max(1, math.Round(float64(waited)/float64(c.last.length))) // the numbering has restarted
	}

	rate := 1.0
	if c.summed > 0 {
		rate = float64(c.stamped) / float64(c.summed)
	}

	return c.last.start.Add(time.Duration(math.Round(steps * rate * float64(c.last.length)))), true
}

// Note records where an MPU was placed and how long it is so far, for timing those that have no
// timestamp.
func (c *Clock) Note(mpu uint32, arrived, start time.Time, length time.Duration) {
	_, exact := c.Stamped(mpu, arrived)
	step := start.Sub(c.last.start)
	if exact && c.last.exact && mpu == c.last.number+1 &&
		math.Abs(float64(step)/float64(c.last.length)-1) < maxRateError {
		c.stamped += step
		c.summed += c.last.length
	}

	if !arrived.Before(c.last.arrived) {
		c.last = timedMPU{number: mpu, start: start, arrived: arrived, length: length, exact: exact}
	}
}
