// Package fault counts what goes wrong in reception, by reason. Counting never
// blocks; the log is written from elsewhere, in summaries.
package fault

import (
	"cmp"
	"log/slog"
	"slices"
	"sync"
	"time"
)

// Reason is a kind of fault, in words for the status page.
type Reason string

// The reasons.
const (
	BadFrame        Reason = "malformed IP or UDP packet"
	LostFragment    Reason = "IP fragment lost"
	CannotJoin      Reason = "cannot join multicast group"
	BadTable        Reason = "malformed LLS table"
	BadSignaling    Reason = "malformed service signaling"
	BadPacket       Reason = "malformed packet"
	LostObject      Reason = "object incomplete"
	BadObject       Reason = "malformed object"
	Undescribed     Reason = "object never described by signaling"
	BadSegment      Reason = "malformed media segment"
	Unsupported     Reason = "stream of a format that is not read"
	Misplaced       Reason = "segment does not fit the timeline"
	BadEvent        Reason = "malformed event"
	BadGuide        Reason = "malformed guide data"
	BadNotification Reason = "malformed DVB notification"
	BadRepair       Reason = "repair failed"
	Broadband       Reason = "broadband request failed"
	NotVerified     Reason = "signature not verified"
	OverLimit       Reason = "over a limit"
	NotStored       Reason = "file not stored"
	Crashed         Reason = "a fault in the gateway itself"
)

const (
	summaryInterval = time.Minute
	maxCounts       = 4096
)

// Count is how often one reason has occurred.
type Count struct {
	Service string `json:"service,omitempty"` // "" if it concerns the whole input
	Reason  Reason `json:"reason"`
	Count   int    `json:"count"`
	Last    string `json:"last"` // the latest occurrence in detail
}

type key struct {
	service string
	reason  Reason
}

type tally struct {
	count, logged int
	last          error
	loggedAt      time.Time
}

// Counter counts the faults of one input. Its zero value is ready to use.
type Counter struct {
	mu      sync.Mutex
	tallies map[key]*tally
}

// Add counts one fault.
func (c *Counter) Add(service string, reason Reason, detail error) {
	c.mu.Lock()
	defer c.mu.Unlock()

	k := key{service: service, reason: reason}
	if c.tallies[k] == nil && len(c.tallies) >= maxCounts {
		k.service = ""
	}

	t := c.tallies[k]
	if t == nil {
		if c.tallies == nil {
			c.tallies = map[key]*tally{}
		}

		t = new(tally)
		c.tallies[k] = t
	}

	t.count++
	t.last = detail
}

// Counts returns all counts, by service and reason.
func (c *Counter) Counts() []Count {
	return c.collect(func(t *tally) int { return t.count })
}

// Summarize logs each new kind of fault, and one that repeats once a minute.
func (c *Counter) Summarize(log *slog.Logger, now time.Time) {
	due := c.collect(func(t *tally) int {
		if t.count == t.logged || (t.logged > 0 && now.Sub(t.loggedAt) < summaryInterval) {
			return 0
		}

		fresh := t.count - t.logged
		t.logged = t.count
		t.loggedAt = now
		return fresh
	})

	for _, count := range due {
		log.Warn(string(count.Reason), "service", count.Service, "times", count.Count, "last", count.Last)
	}
}

// collect returns a Count for each tally for which number is positive, sorted by service and reason.
func (c *Counter) collect(number func(*tally) int) []Count {
	c.mu.Lock()
	defer c.mu.Unlock()

	counts := []Count{}
	for k, t := range c.tallies {
		if n := number(t); n > 0 {
			counts = append(counts, Count{Service: k.service, Reason: k.reason, Count: n, Last: t.last.Error()})
		}
	}

	slices.SortFunc(counts, func(a, b Count) int {
		return cmp.Or(cmp.Compare(a.Service, b.Service), cmp.Compare(a.Reason, b.Reason))
	})
	return counts
}
