package allocate

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func minute(n int) time.Time { return noon.Add(time.Duration(n) * time.Minute) }

func book(id, signal, from, until int) booking.Booking {
	name := fmt.Sprintf("%05d", id)
	return booking.Booking{ID: name, Service: serviceOf(signal), From: minute(from), Until: minute(until)}
}

func needsOfFlex4K(id media.ServiceID) [][]Option { return [][]Option{flex4K(int(id.BSID))} }

// live plays an evening as the pool would, with a claim for each booking, a minute's lead and viewers who come and
// go. It returns the minutes for which each booking has no tuner.
func live(t *rapid.T, h home, bookings []booking.Booking, minutes int) map[int][]int {
	missed := map[int][]int{}

	var running []Tuning
	for n := -1; n < minutes; n++ {
		// Halfway through a minute, the recordings of the next are about to begin.
		for _, lead := range []int{0, 1} {
			claims := make([]Claim, len(bookings))
			for i, b := range bookings {
				claims[i] = Claim{Rank: Recording, Since: b.From, ID: b.ID}
				if b.From.After(minute(n)) {
					claims[i].Rank = Upcoming
				}

				if !b.From.After(minute(n+lead)) && b.Until.After(minute(n)) {
					claims[i].Options = h[b.Service.BSID]
				}
			}

			watched := rapid.IntRange(0, len(h)-1).Draw(t, "watched")
			granted := Assign(append(claims, Claim{Rank: Viewer, Options: h[watched]}), running)
			running = tuningsOf(granted)
			for i, c := range claims {
				isOn := c.Rank == Recording && bookings[i].Until.After(minute(n))
				if lead == 0 && isOn && granted[i] == nil {
					missed[i] = append(missed[i], n)
				}
			}
		}
	}

	return missed
}

func TestAForecastIsWhatThenHappens(t *testing.T) {
	const minutes = 8

	testkit.CheckFew(t, 2000, func(t *rapid.T) {
		h := drawHome(t)

		var bookings []booking.Booking
		for i := range rapid.IntRange(1, 10).Draw(t, "bookings") {
			from := rapid.IntRange(0, minutes-1).Draw(t, "from")
			until := rapid.IntRange(from+1, minutes).Draw(t, "until")
			bookings = append(bookings, book(i, rapid.IntRange(0, len(h)-1).Draw(t, "signal"), from, until))
		}

		forecast := map[int][]int{}
		needs := func(id media.ServiceID) [][]Option { return [][]Option{h[id.BSID]} }
		for _, c := range Forecast(bookings, needs, nil, minute(-60)) {
			hasTuners := len(h[bookings[c.Booking].Service.BSID]) > 0
			require.Equal(t, hasTuners, len(c.Holders) > 0)
			for at := c.From; at.Before(c.Until); at = at.Add(time.Minute) {
				forecast[c.Booking] = append(forecast[c.Booking], int(at.Sub(noon).Minutes()))
			}
		}

		require.Equal(t, live(t, h, bookings, minutes), forecast)
	})
}

func TestWhatAFlex4KCanRecord(t *testing.T) {
	forecast := func(bookings ...booking.Booking) []booking.Conflict {
		return Forecast(bookings, needsOfFlex4K, nil, minute(-60))
	}

	require.Empty(t, forecast(book(0, 10, 0, 30), book(1, 11, 0, 30), book(2, 1, 0, 30), book(3, 2, 0, 30)))
	require.Empty(t, forecast(book(0, 1, 0, 30), book(1, 2, 0, 30), book(2, 3, 30, 60)), "back to back")

	// The third ATSC 1.0 recording sits on a NextGen tuner, and can leave it only when the first has ended.
	require.Equal(t,
		[]booking.Conflict{{Booking: 4, From: minute(10), Until: minute(30), Holders: []int{0, 1, 2, 3}}},
		forecast(book(0, 10, 0, 30), book(1, 11, 1, 60), book(2, 12, 2, 60), book(3, 1, 5, 60), book(4, 2, 10, 60)))
}

func TestARecordingThatIsRunningKeepsItsTunerInTheForecast(t *testing.T) {
	bookings := []booking.Booking{book(0, 1, -5, 30), book(1, 2, -5, 30), book(2, 3, -20, 30)}
	conflicts := Forecast(bookings, needsOfFlex4K, []Tuning{{Tuner: 0, Channel: 1}, {Tuner: 1, Channel: 2}}, noon)
	require.Equal(t, []booking.Conflict{{Booking: 2, From: noon, Until: minute(30), Holders: []int{0, 1}}}, conflicts)
}

func TestOfBookingsThatBeginTogetherTheLastToBeBookedLoses(t *testing.T) {
	for last := range 3 {
		bookings := []booking.Booking{book(0, 1, 0, 30), book(1, 2, 0, 30), book(2, 3, 0, 30)}
		bookings[last].BookedAt = minute(-90)
		require.Equal(t, last, Forecast(bookings, needsOfFlex4K, nil, minute(-60))[0].Booking)
	}
}

// crowded returns bookings on 20 channels that all overlap, which is the worst case.
func crowded(count int) (bookings []booking.Booking) {
	for i := range count {
		bookings = append(bookings, book(i, i%20, i, count+i))
	}

	return bookings
}

func TestTheWorkOfAForecastGrowsInStepWithTheBookings(t *testing.T) {
	work := func(count int) float64 {
		bookings := crowded(count)
		return testing.AllocsPerRun(1, func() { Forecast(bookings, needsOfFlex4K, nil, noon) })
	}

	require.Less(t, work(400), 5*work(100))
}

func BenchmarkForecast(b *testing.B) {
	var evenings []booking.Booking
	for i := range 10_000 {
		evenings = append(evenings, book(i, i%20, i/5*30, i/5*30+30))
	}

	cases := map[string][]booking.Booking{"five at a time": evenings, "all at once": crowded(10_000)}
	for name, bookings := range cases {
		slices.Reverse(bookings)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Forecast(bookings, needsOfFlex4K, nil, noon)
			}
		})
	}
}
