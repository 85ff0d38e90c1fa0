// Package allocate decides who gets which tuner. It has no state and no clock, so the pool's decisions and the
// warnings of conflicts between recordings come from the same function, Assign.
package allocate

import (
	"cmp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Rank says whose claim comes first. A lower value wins.
type Rank int

// The ranks. A claim up to Viewer may have other streams moved to make room, and later ranks never move a stream.
const (
	Recording Rank = iota // has begun
	Upcoming              // a recording that is about to begin
	Viewer
	Scan
	Idle      // the household has stopped asking, but may come back
	Listening // a background scan that the household keeps running for alerts
	Guest
	IdleGuest
	Background
)

func (r Rank) mayMoveStreams() bool { return r <= Viewer }

// IsIdle reports whether claims of the rank only keep a stream that is running, and never start one.
func (r Rank) IsIdle() bool { return r == Idle || r == IdleGuest }

// Tuning is one tuner on one signal. All claims that get the same Tuning share a stream.
type Tuning struct {
	Tuner int
	// Channel is the RF channel of a raw stream.
	Channel int
	// Number is the channel number of a device stream, and Service the service that plays from that stream.
	Number  string
	Service media.ServiceID
}

// Option is a Tuning that would serve a claim.
type Option struct {
	Tuning
	// IsWasteful marks ATSC 1.0 on a tuner that could receive ATSC 3.0.
	IsWasteful bool
	// IsDoubtful marks a signal that the device may not receive. A stream leaves it for a free tuner with a sure
	// signal, and never moves to it from one.
	IsDoubtful bool
	// IsBlocked marks a tuner that is unplugged or that another program holds. A claim gets a blocked tuner only
	// if it gets no other, and waits there for the tuner to come back.
	IsBlocked bool
}

// Claim asks for one tuner.
type Claim struct {
	Rank Rank
	// Since is when a recording begins, and for other ranks when the claimant last asked.
	Since time.Time
	// BookedAt, and then ID, decide between claims that are otherwise equal.
	BookedAt time.Time
	ID       string
	// Options are in the order of preference.
	Options []Option
}

// Assign returns the Option that each claim gets, or nil. running holds the tunings of the streams that are open.
//
// Claims are served in the order of their ranks. Within a rank, a claim that has a stream comes before one that has
// none; then the recording that begins first wins, or the viewer who asked last. A recording or a viewer is refused
// only if no arrangement of the tuners serves it along with the claims before it, and as few streams move as can.
func Assign(claims []Claim, running []Tuning) []*Option {
	queue := inOrder(claims, running)
	firstGentle := len(queue)
	if i := slices.IndexFunc(queue, func(c *candidate) bool { return !c.Rank.mayMoveStreams() }); i >= 0 {
		firstGentle = i
	}

	prices := newPrices(queue[firstGentle:])
	streams := newMatching(prices)
	for _, c := range queue[:firstGentle] {
		streams.admit(c)
	}

	granted := make([]*Option, len(claims))
	taken := streams.tunings()
	for _, c := range queue[:firstGentle] {
		if c.stream != nil {
			granted[c.index] = find(c.usable, taken[c.stream.tuner])
		}
	}

	for _, c := range queue[firstGentle:] {
		granted[c.index] = placeGently(c, c.usable, taken, running, prices)
	}

	for _, c := range queue {
		if granted[c.index] == nil {
			granted[c.index] = placeGently(c, c.blocked, taken, running, prices)
		}
	}

	return granted
}

// candidate is a claim while Assign works on it.
type candidate struct {
	*Claim
	index           int
	usable, blocked []Option
	// held is the usable option that is running, or nil.
	held *Option
	// stream is set once the matching has admitted the claim.
	stream *stream
}

func inOrder(claims []Claim, running []Tuning) []*candidate {
	queue := make([]*candidate, len(claims))
	for i := range claims {
		c := &candidate{Claim: &claims[i], index: i, usable: claims[i].Options}
		if slices.ContainsFunc(c.Options, isBlocked) {
			c.usable = slices.DeleteFunc(slices.Clone(c.Options), isBlocked)
			c.blocked = slices.DeleteFunc(slices.Clone(c.Options), func(o Option) bool { return !o.IsBlocked })
		}

		c.held = findRunning(c.usable, running)
		if c.held != nil && !c.held.IsDoubtful && slices.ContainsFunc(c.usable, isDoubtful) {
			c.usable = slices.DeleteFunc(slices.Clone(c.usable), isDoubtful)
		}

		queue[i] = c
	}

	slices.SortStableFunc(queue, compare)

	return queue
}

func isBlocked(o Option) bool { return o.IsBlocked }

func isDoubtful(o Option) bool { return o.IsDoubtful }

func compare(a, b *candidate) int {
	bySince := b.Since.Compare(a.Since)
	if a.Rank <= Upcoming {
		bySince = -bySince
	}

	return cmp.Or(
		cmp.Compare(a.Rank, b.Rank),
		a.seniority()-b.seniority(),
		bySince,
		a.BookedAt.Compare(b.BookedAt),
		cmp.Compare(a.ID, b.ID),
	)
}

// seniority is 0 for a claim that keeps its stream against others of its rank. An upcoming recording has no such
// right, or else the order in which recorders ask would decide a conflict, which no forecast could know.
func (c *candidate) seniority() int {
	if c.held != nil && c.Rank != Upcoming {
		return 0
	}

	return 1
}

func find(options []Option, tuning Tuning) *Option {
	if i := slices.IndexFunc(options, func(o Option) bool { return o.Tuning == tuning }); i >= 0 {
		return &options[i]
	}

	return nil
}

// findRunning returns the option that is running, or nil. Of several, it prefers one that is not doubtful.
func findRunning(options []Option, running []Tuning) (found *Option) {
	for _, tuning := range running {
		o := find(options, tuning)
		if o != nil && !o.IsDoubtful {
			return o
		}

		found = cmp.Or(found, o)
	}

	return found
}

// placeGently gives a claim one of some options without disturbing the tuners that are taken, and marks its tuner
// as taken. It returns nil if there is no such option.
func placeGently(c *candidate, options []Option, taken map[int]Tuning, running []Tuning, p prices) *Option {
	var open []Option
	for i, o := range options {
		tuning, isTaken := taken[o.Tuner]
		if isTaken && tuning == o.Tuning {
			return &options[i]
		}

		if !isTaken {
			open = append(open, o)
		}
	}

	held := findRunning(open, running)
	if len(open) == 0 || (held == nil && c.Rank.IsIdle()) {
		return nil
	}

	best := held
	if !c.Rank.IsIdle() {
		cheapest := slices.MinFunc(open, func(a, b Option) int {
			return cmp.Compare(p.of(a, held, c.Rank), p.of(b, held, c.Rank))
		})
		best = &cheapest
	}

	taken[best.Tuner] = best.Tuning

	return best
}
