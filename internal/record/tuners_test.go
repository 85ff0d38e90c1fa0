package record

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
)

// twoTuners is a device on which each station takes a tuner.
type twoTuners struct{}

func (twoTuners) Record(booking.Booking) error { return nil }

func (twoTuners) Release(string) {}

func (twoTuners) Conflicts(bookings []booking.Booking) []booking.Conflict {
	needs := func(id media.ServiceID) [][]allocate.Option {
		return [][]allocate.Option{{
			{Tuning: allocate.Tuning{Tuner: 0, Channel: int(id.BSID)}},
			{Tuning: allocate.Tuning{Tuner: 1, Channel: int(id.BSID)}},
		}}
	}

	return allocate.Forecast(bookings, needs, nil, hour(0))
}

func TestConflictsCountFrequenciesAndPaddingAndNameTheLoser(t *testing.T) {
	on := func(id string, bsid uint16, from, until float64) Recording {
		r := Recording{ID: id, Start: hour(from), End: hour(until), State: StateScheduled}
		r.Service.BSID = bsid
		r.Title = strings.ToUpper(id)

		return r
	}

	l := newLibrary(t)
	all := []Recording{on("a", 1, 1, 2), on("b", 1, 1, 2), on("c", 2, 1, 2), on("d", 3, 2, 3), on("e", 4, 5, 6)}
	require.Empty(t, l.Conflicts(all))

	all[3].Before = 300
	warning := "“D” will be whole, but miss 5 minutes of its early start, because every tuner that can receive its " +
		"channel is needed for “A” and “C”."
	require.Equal(t, map[string]string{"a": warning, "c": warning, "d": warning}, l.Conflicts(all))

	all[3] = on("d", 3, 1.75, 3)
	all[3].Before = 300
	require.Contains(t, l.Conflicts(all)["d"], "“D” will miss 15 minutes while it waits for a tuner")

	all[3] = on("d", 3, 0.5, 3)
	require.Contains(t, l.Conflicts(all)["c"], "“C” will not be recorded")
}

// lateTuners has a tuner only from some time on.
type lateTuners struct {
	twoTuners
	problem  error
	released []string
}

func (t *lateTuners) Record(booking.Booking) error { return t.problem }

func (t *lateTuners) Release(id string) { t.released = append(t.released, id) }

func TestARecorderReleasesItsTunerWhenItStops(t *testing.T) {
	l := newLibrary(t)
	tuners := new(lateTuners)
	l.config.Tuners = tuners
	r, err := l.Schedule(Request{Service: "3000-1", Start: hour(0.01), End: hour(1)})
	require.NoError(t, err)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	l.make(ctx, r.ID)
	require.Equal(t, []string{r.ID}, tuners.released)
}

func TestARecordingThatGotItsTunerTooLateDoesNotBlameTheAntenna(t *testing.T) {
	l := newLibrary(t)
	tuners := &lateTuners{problem: errors.New("all tuners are busy")}
	l.config.Tuners = tuners
	r, err := l.Schedule(Request{Service: "3000-1", Start: hour(1), End: hour(2)})
	require.NoError(t, err)

	rec := l.newRecorder(&r)
	rec.step(&r, hour(0.999))
	tuners.problem = nil
	rec.step(&r, hour(0.9999))
	require.False(t, rec.end(&r))

	r, err = l.Get(r.ID)
	require.NoError(t, err)
	require.Equal(t, StateFailed, r.State)
	require.Contains(t, r.Problem, "all tuners are busy")

	_, err = l.Play(r.ID)
	require.ErrorContains(t, err, "nothing was recorded. It cannot be received: all tuners are busy")
	_, err = l.OpenFile(r.ID)
	require.ErrorContains(t, err, "nothing was recorded")
}
