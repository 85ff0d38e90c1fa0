package pool

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
)

const (
	// leaveTime is how long after its last request a viewer still holds a tuner against others. Players ask at least
	// every two seconds.
	leaveTime = 4 * time.Second
	// stallTime is the same for a recording that has not ended, whose recorder may be waiting for a disk.
	stallTime = 30 * time.Second
	// releaseTime is how long a stream that nobody asks for stays open, unless its tuner is needed.
	releaseTime = time.Minute
	// maxDemands is how many viewers are known at once. Guests get no more than half, and recordings do not count.
	maxDemands = 4096
)

// recorderName stands for a client's address where the holders of the tuners are named.
const recorderName = "a recording"

// holder is somebody who wants one service, or one RF channel for the signal meter.
type holder struct {
	client  string
	service media.ServiceID
	channel int
	// isGuest is true for a page of another origin, and for a lease.
	isGuest     bool
	isRecording bool
	recordingID string
}

// describe says what the holder has a tuner for.
func (h holder) describe(channel string) string {
	if h.isRecording {
		return "one is needed for a recording of " + channel
	}

	return h.client + " is watching " + channel
}

// demand is what a holder has asked for, and what it has got.
type demand struct {
	holder
	askedAt time.Time
	// booking is set for a recording, until its recorder releases the tuner.
	booking *booking.Booking
	rank    allocate.Rank
	// reception is nil while the demand has no tuner.
	reception *reception
}

func (d *demand) rankAt(now time.Time) allocate.Rank {
	patience := leaveTime
	if d.booking != nil && now.Before(d.booking.Until) {
		patience = stallTime
	}

	isIdle := now.Sub(d.askedAt) > patience
	switch {
	case d.isGuest && isIdle:
		return allocate.IdleGuest
	case d.isGuest:
		return allocate.Guest
	case isIdle, d.isRecording && d.booking == nil:
		return allocate.Idle
	case !d.isRecording:
		return allocate.Viewer
	case now.Before(d.booking.From):
		return allocate.Upcoming
	}

	return allocate.Recording
}

// isWatching reports whether the holder has a tuner and is still waiting for its picture. A player that is
// refused asks again only after its request has timed out.
func (d *demand) isWatching(now time.Time) bool {
	return d.reception != nil && now.Sub(d.askedAt) <= firstMediaTime+leaveTime
}

// demands holds the recordings that want a tuner, and the viewers that have one.
type demands map[holder]*demand

// ask notes a request, and returns its demand, or nil if there are too many.
func (all demands) ask(h holder, now time.Time) *demand {
	limit := maxDemands
	if h.isGuest {
		limit /= 2
	}

	if all[h] == nil && (h.isRecording || len(all) < limit) {
		all[h] = &demand{holder: h}
	}

	if all[h] != nil {
		all[h].askedAt = now
	}

	return all[h]
}

func (all demands) expire(now time.Time) {
	maps.DeleteFunc(all, func(_ holder, d *demand) bool { return now.Sub(d.askedAt) > releaseTime })
}

// dropRefused forgets the viewers without a tuner, who will ask again. A recording keeps its place in the queue, so
// that it has the next free tuner at once.
func (all demands) dropRefused() {
	maps.DeleteFunc(all, func(_ holder, d *demand) bool { return d.reception == nil && d.rank > allocate.Upcoming })
}

func (all demands) tickets(cov *coverage, now time.Time) (tickets []ticket) {
	needsOf := map[media.ServiceID][][]allocate.Option{}
	for _, d := range all {
		if _, isKnown := needsOf[d.service]; !isKnown {
			needsOf[d.service] = cov.needs(d.service)
		}

		needs := needsOf[d.service]
		if d.channel != 0 {
			needs = [][]allocate.Option{meterOptions(cov, d.channel)}
		}

		d.rank = d.rankAt(now)
		tickets = append(tickets, d.tickets(needs)...)
	}

	return tickets
}

// tickets returns a ticket for each need. The first decides whether the demand has a tuner.
func (d *demand) tickets(needs [][]allocate.Option) (tickets []ticket) {
	claim := allocate.Claim{Rank: d.rank, Since: d.askedAt, ID: cmp.Or(d.recordingID, d.client)}
	if d.rank <= allocate.Upcoming {
		claim.Since = d.booking.From
		claim.BookedAt = d.booking.BookedAt
	}

	if len(needs) == 0 {
		needs = [][]allocate.Option{nil}
	}

	for _, options := range needs {
		claim.Options = options
		tickets = append(tickets, ticket{Claim: claim, use: use{purpose: Watching, holders: []holder{d.holder}}})
	}

	tickets[0].grant = func(rx *reception) { d.reception = rx }

	return tickets
}

// meterOptions lets the signal meter use any device. The meter stays on a device that has no signal, since the user
// is turning that antenna.
func meterOptions(cov *coverage, channel int) (options []allocate.Option) {
	for _, d := range cov.roster.devices {
		for _, o := range cov.optionsOn(d, channel, false) {
			o.IsDoubtful = false
			options = append(options, o)
		}
	}

	return options
}

// busyError says who holds the tuners. isChanging is true if the asking client is among them.
func (all demands) busyError(asking holder, nameOf func(media.ServiceID) string) (isChanging bool, err error) {
	var holders []string
	for _, d := range all {
		if d.reception != nil && d.rank <= allocate.Viewer {
			holders = append(holders, d.describe(nameOf(d.service)))
			isChanging = isChanging || d.client == asking.client
		}
	}

	slices.Sort(holders)

	return isChanging, fmt.Errorf("%w: %s", ErrUnavailable, strings.Join(slices.Compact(holders), "; "))
}

// areOn reports whether the household is using a device, or has been in the last minute.
func (all demands) areOn(d *device) bool {
	for _, demand := range all {
		if demand.reception != nil && demand.reception.tuner.device == d && !demand.isGuest {
			return true
		}
	}

	return false
}
