package discovery

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

// maxDelayed bounds the answers that wait for their time.
const maxDelayed = 256

// outbox holds packets until they are due.
type outbox struct{ waiting []delayedPacket }

type delayedPacket struct {
	packet
	due time.Time
}

// exchange adds some packets, and returns all that are due.
func (o *outbox) exchange(packets []packet, now time.Time) (due []packet) {
	for _, p := range packets {
		if p.delay == 0 || len(o.waiting) < maxDelayed {
			o.waiting = append(o.waiting, delayedPacket{packet: p, due: now.Add(p.delay)})
		}
	}

	slices.SortStableFunc(o.waiting, func(a, b delayedPacket) int { return a.due.Compare(b.due) })
	for len(o.waiting) > 0 && !o.waiting[0].due.After(now) {
		due = append(due, o.waiting[0].packet)
		o.waiting = o.waiting[1:]
	}

	return due
}

// alarm returns a channel that fires when the next packet is due, or nil if none waits.
func (o *outbox) alarm(c clock.Clock) <-chan time.Time {
	if len(o.waiting) == 0 {
		return nil
	}

	return c.After(o.waiting[0].due.Sub(c.Now()))
}

func randomDelay(least, most time.Duration) time.Duration { return least + rand.N(most-least) }
