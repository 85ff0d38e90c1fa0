package checkup

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	readingInterval = time.Second
	// judgedReadings is how many readings a verdict rests on.
	judgedReadings = 15
	// joiningReadings are left out, because a receiver that joins in mid-segment counts that segment's start as lost.
	joiningReadings = 2
	// leastLossyReadings keeps a single hitch from being called a weak signal.
	leastLossyReadings = 2

	// A real station loses a fifth of its frames at the first of these shares of bytes (docs/performance.md).
	weakLoss   = 0.001
	ruinedLoss = 0.01
)

type signalQuality int

const (
	goodSignal signalQuality = iota
	weakSignal
	ruinedSignal
)

// reading holds a service's counters of bytes at one time.
type reading struct {
	at             time.Time
	received, lost int64
}

// lossMeter turns one service's counters, which only grow, into a verdict on its last seconds.
type lossMeter struct {
	taken    int
	readings []reading
	quality  signalQuality
}

// read takes a reading if one is due, and returns the verdict.
func (m *lossMeter) read(now time.Time, flows []media.Flow) signalQuality {
	latest := reading{at: now}
	for _, flow := range flows {
		latest.received += flow.Bytes
		latest.lost += flow.LostBytes
	}

	if len(m.readings) > 0 {
		last := m.readings[len(m.readings)-1]
		if now.Sub(last.at).Abs() < readingInterval {
			return m.quality
		}

		// The counters begin anew with each tuning.
		if latest.received < last.received || latest.lost < last.lost {
			*m = lossMeter{}
		}
	}

	if latest.received > 0 {
		m.taken++
	}

	if m.taken <= joiningReadings {
		m.readings = nil
	}

	m.readings = append(m.readings, latest)
	m.readings = m.readings[max(0, len(m.readings)-judgedReadings):]
	m.quality = m.judge()

	return m.quality
}

func (m *lossMeter) judge() signalQuality {
	lossy := 0
	for i := 1; i < len(m.readings); i++ {
		if m.readings[i].lost > m.readings[i-1].lost {
			lossy++
		}
	}

	first := m.readings[0]
	last := m.readings[len(m.readings)-1]
	lost := float64(last.lost - first.lost)
	share := lost / max(1, lost+float64(last.received-first.received))

	// A verdict stays until the loss has halved, or else a signal near a limit would change it every second.
	reaches := func(quality signalQuality, limit float64) bool {
		if m.quality >= quality {
			return share >= limit/2
		}

		return share >= limit && lossy >= leastLossyReadings
	}

	switch {
	case reaches(ruinedSignal, ruinedLoss):
		return ruinedSignal
	case reaches(weakSignal, weakLoss):
		return weakSignal
	}

	return goodSignal
}
