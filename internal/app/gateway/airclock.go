package gateway

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	// maxClockError is how far the machine's clock may be from a station's. It allows for one that sends TAI.
	maxClockError = 2 * time.Minute
	// airClockRetention is how long a reading counts. It lasts from one background scan of a frequency to the next.
	airClockRetention = time.Hour
)

// airClocks compares the machine's clock with those of the stations, by the name of their input.
type airClocks struct {
	mu       sync.Mutex
	readings map[string]airReading
}

type airReading struct {
	// ahead is how far the station's clock was ahead of ours at some time.
	ahead time.Duration
	at    time.Time
}

func (r airReading) isFresh(now time.Time) bool {
	// By the wall clock, so that setting it makes the reading old.
	return now.Round(0).Sub(r.at).Abs() < airClockRetention
}

func (c *airClocks) note(input string, reading airReading) {
	c.mu.Lock()
	defer c.mu.Unlock()

	if c.readings == nil {
		c.readings = map[string]airReading{}
	}

	c.readings[input] = reading
}

// confirms reports whether an input's station agrees with our clock.
func (c *airClocks) confirms(input string, now time.Time) bool {
	c.mu.Lock()
	defer c.mu.Unlock()

	return c.readings[input].isFresh(now) && c.readings[input].ahead.Abs() <= maxClockError
}

// problem returns a sentence if no station that tells the time agrees with our clock, or "".
func (c *airClocks) problem(now time.Time) (sentence string) {
	c.mu.Lock()
	defer c.mu.Unlock()

	for _, r := range c.readings {
		switch {
		case !r.isFresh(now):
		case r.ahead.Abs() <= maxClockError:
			return ""
		default:
			sentence = fmt.Sprintf("This machine's clock is %v away from the station's. Set it, or the guide will be "+
				"wrong. Alerts are shown all the same.", r.ahead.Abs().Round(time.Minute))
		}
	}

	return sentence
}

// doubtsClock reports whether an input goes by the machine's clock, and nothing on the air confirms that. A capture
// file has a clock of its own.
func (g *Gateway) doubtsClock(name string) bool {
	return !g.hasOwnClock(name) && !g.airClocks.confirms(name, g.config.Clock.Now())
}

func (g *Gateway) hasOwnClock(name string) bool {
	return slices.ContainsFunc(g.inputs, func(s *signalInput) bool { return s.name == name && !s.input.IsLive() })
}

func (g *Gateway) clockProblem() string {
	return cmp.Or(g.airClocks.problem(g.config.Clock.Now()), g.components.Alerts.ClockProblem())
}
