package record

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// twoTuners is a device on which each station takes a tuner.
type twoTuners struct{}

func (twoTuners) Record(media.ServiceID) error { return nil }

func (twoTuners) Need(id media.ServiceID) (device string, tuners int, tuning string) {
	return "device", 2, fmt.Sprint(id.BSID)
}

func TestClashesCountFrequenciesAndPadding(t *testing.T) {
	on := func(id string, bsid uint16, from, until float64) Recording {
		service := media.ServiceID{BSID: bsid}
		return Recording{ID: id, Service: service, Start: hour(from), End: hour(until), State: StateScheduled}
	}

	l := newLibrary(t)
	all := []Recording{on("a", 1, 1, 2), on("b", 1, 1, 2), on("c", 2, 1, 2), on("d", 3, 2, 3), on("e", 4, 5, 6)}
	require.Empty(t, l.Clashes(all))

	all[3].Before = 60
	require.ElementsMatch(t, []string{"a", "b", "c", "d"}, slices.Collect(maps.Keys(l.Clashes(all))))
}

// lateTuners has a tuner only from some time on.
type lateTuners struct {
	twoTuners
	problem error
}

func (t *lateTuners) Record(media.ServiceID) error { return t.problem }

func TestARecordingThatGotItsTunerTooLateDoesNotBlameTheAntenna(t *testing.T) {
	l := newLibrary(t)
	tuners := &lateTuners{problem: errors.New("all tuners are busy")}
	l.config.Tuners = tuners
	r, err := l.Schedule(Wish{Service: "3000-1", Start: hour(1), End: hour(2)})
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
}
