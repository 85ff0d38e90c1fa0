package allocate

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
)

// Needs returns the options for each tuner that a service takes. Only a service that is sent in service portions
// takes more than one, and it plays with the first alone.
type Needs func(media.ServiceID) [][]Option

// Forecast plays some bookings through Assign from now on, and returns the first conflict of each booking that will
// lack a tuner. running holds the tunings that are open now. A service that needs no tuner has no conflicts.
//
// It calls Assign once for each time at which a booking begins or ends, with one claim for each service.
func Forecast(bookings []booking.Booking, needs Needs, running []Tuning, now time.Time) []booking.Conflict {
	f := &forecast{bookings: bookings, needs: needs, running: running, lines: map[media.ServiceID]*line{}}
	f.active = map[media.ServiceID]*line{}
	f.conflicts = map[int]*booking.Conflict{}

	var starts []int
	times := []time.Time{now}
	for i, b := range bookings {
		if b.Until.After(now) && len(f.lineOf(b.Service).needs) > 0 {
			starts = append(starts, i)
			times = append(times, b.From, b.Until)
		}
	}

	slices.SortFunc(starts, func(a, b int) int {
		return cmp.Or(
			bookings[a].From.Compare(bookings[b].From),
			bookings[a].BookedAt.Compare(bookings[b].BookedAt),
			cmp.Compare(bookings[a].ID, bookings[b].ID),
		)
	})
	times = slices.DeleteFunc(times, now.After)
	slices.SortFunc(times, time.Time.Compare)

	for _, at := range slices.CompactFunc(times, time.Time.Equal) {
		for ; len(starts) > 0 && !bookings[starts[0]].From.After(at); starts = starts[1:] {
			f.begin(starts[0])
		}

		f.dropEnded(at)
		f.assign(at)
	}

	var conflicts []booking.Conflict
	for _, i := range slices.Sorted(maps.Keys(f.conflicts)) {
		conflicts = append(conflicts, *f.conflicts[i])
	}

	return conflicts
}

// line holds the bookings of one service, which all share its stream. Bookings are named by their index.
type line struct {
	needs [][]Option
	// begun is in the order of starts. Its first booking has not ended, but later ones may have.
	begun []int
	// fresh have begun since the last assignment, and waiting have been refused.
	fresh, waiting []int
	// tuner is the service's at the last assignment, or nil.
	tuner *Option
}

type forecast struct {
	bookings      []booking.Booking
	needs         Needs
	running       []Tuning
	lines, active map[media.ServiceID]*line
	conflicts     map[int]*booking.Conflict
}

func (f *forecast) lineOf(id media.ServiceID) *line {
	if f.lines[id] == nil {
		f.lines[id] = &line{needs: f.needs(id)}
	}

	return f.lines[id]
}

func (f *forecast) begin(i int) {
	id := f.bookings[i].Service
	l := f.lines[id]
	l.begun = append(l.begun, i)
	l.fresh = append(l.fresh, i)
	f.active[id] = l
}

func (f *forecast) dropEnded(at time.Time) {
	for id, l := range f.active {
		for len(l.begun) > 0 && !f.bookings[l.begun[0]].Until.After(at) {
			l.begun = l.begun[1:]
		}

		if len(l.begun) == 0 {
			l.fresh = nil
			l.waiting = nil
			delete(f.active, id)
		}
	}
}

func (f *forecast) assign(at time.Time) {
	lines := slices.Collect(maps.Values(f.active))
	var claims []Claim
	for _, l := range lines {
		first := &f.bookings[l.begun[0]]
		claim := Claim{Rank: Recording, Since: first.From, BookedAt: first.BookedAt, ID: first.ID}
		for _, options := range l.needs {
			claim.Options = options
			claims = append(claims, claim)
		}
	}

	granted := Assign(claims, f.running)
	f.running = nil
	for _, o := range granted {
		if o != nil && !slices.Contains(f.running, o.Tuning) {
			f.running = append(f.running, o.Tuning)
		}
	}

	for _, l := range lines {
		l.tuner = granted[0]
		granted = granted[len(l.needs):]
	}

	for _, l := range lines {
		if l.tuner == nil {
			f.refuse(l, at)
		} else {
			f.serve(l, at)
		}
	}
}

func (f *forecast) serve(l *line, at time.Time) {
	for _, i := range l.waiting {
		if c := f.conflicts[i]; at.Before(c.Until) {
			c.Until = at
		}
	}

	l.fresh = nil
	l.waiting = nil
}

// refuse notes a conflict for the bookings that begin without a tuner. A booking that has a tuner never loses it.
func (f *forecast) refuse(l *line, at time.Time) {
	if len(l.fresh) == 0 {
		return
	}

	holders := f.holdersAgainst(l)
	for _, i := range l.fresh {
		f.conflicts[i] = &booking.Conflict{
			Booking: i,
			From:    at,
			Until:   f.bookings[i].Until,
			Holders: holders,
		}
	}

	l.waiting = append(l.waiting, l.fresh...)
	l.fresh = nil
}

// holdersAgainst returns the bookings on a refused line's tuners, then those on the tuners that these could move to,
// and so on. Without any one of their streams, the line would have a tuner.
func (f *forecast) holdersAgainst(refused *line) (holders []int) {
	reached := []*line{refused}
	for i := 0; i < len(reached); i++ {
		for _, other := range f.active {
			if other.tuner == nil || slices.Contains(reached, other) {
				continue
			}

			isInTheWay := func(o Option) bool { return o.Tuner == other.tuner.Tuner }
			if slices.ContainsFunc(reached[i].needs[0], isInTheWay) {
				reached = append(reached, other)
				holders = append(holders, other.begun[0])
			}
		}
	}

	slices.Sort(holders)

	return holders
}
