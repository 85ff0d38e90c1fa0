package events

import (
	"cmp"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

// maxThreadDepth bounds a chain of messages that each refer to the one before.
const maxThreadDepth = 256

// offAirTime is how long an alert whose end is not known outlasts its last hearing. That is more than the time
// between two background scans of its frequency. unlistedTime applies once its station is heard without it.
const (
	offAirTime   = time.Hour
	unlistedTime = time.Minute
	// repeatTime is more than the time between two AEATs (A/331 §6.5).
	repeatTime = 10 * time.Second
)

// statusesOf returns the status of each of one station's messages. It depends on nothing but the set and the time.
// In doubt, an alert is in force.
func statusesOf(messages []*alertRecord, now time.Time) map[*alertRecord]AlertStatus {
	places := placeInThreads(messages)
	statuses := map[*alertRecord]AlertStatus{}
	latestUpdates := map[thread]rank{}
	latestCancels := map[thread]time.Time{}
	for _, r := range messages {
		statuses[r] = r.ownStatus(now)

		p := places[r]
		switch {
		case r.Type == aeat.TypeCancel && r.Received.After(latestCancels[p.thread]):
			latestCancels[p.thread] = r.Received
		case r.isUpdate() && statuses[r] != AlertScheduled && p.rank.compare(latestUpdates[p.thread]) > 0:
			latestUpdates[p.thread] = p.rank
		}
	}

	for _, r := range messages {
		p := places[r]
		if cancelledAt, found := latestCancels[p.thread]; found && r.existedAt(cancelledAt) {
			statuses[r] = AlertCancelled
		} else if p.rank.compare(latestUpdates[p.thread]) < 0 {
			statuses[r] = AlertUpdated
		}
	}

	return statuses
}

// ownStatus returns the status that a message has by its own times.
func (r *alertRecord) ownStatus(now time.Time) AlertStatus {
	unheard := now.Sub(r.Heard).Abs()
	hasLeftTheAir := unheard > offAirTime || (r.Unlisted && unheard > unlistedTime)
	byAir := AlertActive
	if hasLeftTheAir {
		byAir = AlertExpired
	}

	switch {
	case r.ClockInDoubt && r.statusByClock(r.Heard) != AlertActive:
		return byAir
	case r.ClockInDoubt && !r.Unlisted && unheard < repeatTime:
		return AlertActive
	case r.Expires.IsZero() && (hasLeftTheAir || !r.Effective.After(now)):
		return byAir
	}

	return r.statusByClock(now)
}

func (r *alertRecord) statusByClock(now time.Time) AlertStatus {
	switch {
	case !r.Expires.IsZero() && !r.Expires.After(now):
		return AlertExpired
	case r.Effective.After(now):
		return AlertScheduled
	}

	return AlertActive
}

func (r *alertRecord) isUpdate() bool { return r.Type == aeat.TypeUpdate && r.Refers != "" }

// existedAt reports whether a message is known to have been issued by some time. Its own time of effect counts only
// where that can be compared with our clock.
func (r *alertRecord) existedAt(at time.Time) bool {
	hasUsableTime := !r.Effective.IsZero() && (!r.ClockInDoubt || r.statusByClock(r.Received) == AlertActive)
	return !r.Received.After(at) || (hasUsableTime && !r.Effective.After(at))
}

// thread names the messages that lead back to one: to first or, if that has not been heard, to its id.
type thread struct {
	first *alertRecord
	id    string
}

// rank orders the messages of a thread. A message never comes before the one that it refers to.
type rank struct {
	issued, received time.Time
	depth            int
}

func (r rank) compare(other rank) int {
	return cmp.Or(r.issued.Compare(other.issued), r.received.Compare(other.received), r.depth-other.depth)
}

type place struct {
	thread thread
	rank   rank
}

func placeInThreads(messages []*alertRecord) map[*alertRecord]place {
	byID := map[string][]*alertRecord{}
	for _, r := range messages {
		if r.Type != aeat.TypeCancel {
			byID[r.ID] = append(byID[r.ID], r)
		}
	}

	places := map[*alertRecord]place{}
	for _, r := range messages {
		places[r] = placeOf(r, byID)
	}

	return places
}

// placeOf follows a message's references back. One whose references go in a circle stands alone.
func placeOf(r *alertRecord, byID map[string][]*alertRecord) (p place) {
	for at := r; p.rank.depth < maxThreadDepth; p.rank.depth++ {
		p.rank.issued = later(p.rank.issued, cmp.Or(at.Effective, at.Received))
		p.rank.received = later(p.rank.received, at.Received)
		if !at.isUpdate() && at.Type != aeat.TypeCancel {
			p.thread = thread{first: at}
			return p
		}

		parent := parentOf(at, byID[at.Refers])
		if parent == nil {
			p.thread = thread{id: at.Refers}
			return p
		}

		at = parent
	}

	return place{thread: thread{first: r}}
}

// parentOf returns the message that one refers to, or nil. An id may be used again, so only what came before counts.
func parentOf(r *alertRecord, candidates []*alertRecord) (parent *alertRecord) {
	for _, c := range candidates {
		if c == r || !c.existedAt(r.Received) {
			continue
		}

		if parent == nil || cmp.Or(c.Received.Compare(parent.Received), strings.Compare(c.Type, parent.Type)) > 0 {
			parent = c
		}
	}

	return parent
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}

	return a
}
