package record

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

func newLibrary(t *testing.T) *Library {
	t.Helper()
	air := broadcast.New(t, nil, 30*time.Second)
	air.Play(3 * time.Second)
	db := broadcast.Database(t)

	return New(Config{
		Clock:    air.Clock,
		Dir:      t.TempDir(),
		Database: db,
		Store:    air.Store,
		Guide:    guide.New(db, air.Now),
		Tuners:   twoTuners{},
		Changed:  func() {},
	})
}

func hour(n float64) time.Time {
	return broadcast.Start.Add(time.Duration(n * float64(time.Hour))).UTC()
}

func show(title, content string, from, until float64) airing {
	return airing{
		Programme: Programme{Title: title, ContentID: content, Episode: content},
		start:     hour(from),
		end:       hour(until),
	}
}

// plans returns each recording as its content and its hours.
func plans(l *Library) (all []string) {
	for _, r := range l.List() {
		all = append(all, fmt.Sprint(r.ContentID, " ", r.Start.Sub(hour(0)).Hours(), "-", r.End.Sub(hour(0)).Hours()))
	}

	return all
}

func TestASeriesTakesEachEpisodeOnceAndFollowsIt(t *testing.T) {
	l := newLibrary(t)
	series, err := l.addSeries(&Recording{Service: broadcast.Pattern, Programme: Programme{Title: "Quiz"}})
	require.NoError(t, err)

	l.followService(broadcast.Pattern, []airing{
		show("Quiz", "over", -2, -1), show("Quiz", "one", 1, 2), show("Film", "film", 2, 3),
		show("QUIZ", "two", 3, 4), show("Quiz", "one", 20, 21),
	})
	require.Equal(t, []string{"one 1-2", "two 3-4"}, plans(l))

	moved := []airing{show("Match", "match", 1, 1.5), show("Quiz", "one", 1.5, 2.5), show("Quiz", "two", 3, 4.5)}
	l.followService(broadcast.Pattern, moved)
	require.Equal(t, []string{"one 1.5-2.5", "two 3-4.5"}, plans(l))

	require.NoError(t, l.Delete(l.List()[0].ID))
	l.followService(broadcast.Pattern, moved)
	require.Equal(t, []string{"two 3-4.5"}, plans(l), "what the user took out stays out")

	require.NoError(t, l.DeleteSeries(series))
	l.followService(broadcast.Pattern, moved)
	require.Empty(t, plans(l))
}

func TestAnAiringIsFollowedUnderANewID(t *testing.T) {
	l := newLibrary(t)
	a := show("Quiz", "old", 1, 2)
	_, err := l.add(&Recording{
		ID: "a", Service: broadcast.Pattern, Start: a.start, End: a.end, Programme: a.Programme, State: StateScheduled,
	})
	require.NoError(t, err)

	l.followService(broadcast.Pattern, []airing{show("Quiz", "tomorrow", 25, 26)})
	require.Equal(t, []string{"old 1-2"}, plans(l))

	l.followService(broadcast.Pattern, []airing{show("Quiz", "new", 2, 3)})
	require.Equal(t, []string{"new 2-3"}, plans(l))
}

func TestRequestsThatCannotBeMet(t *testing.T) {
	l := newLibrary(t)
	for want, request := range map[string]Request{
		"no service":        {Service: "1-1", End: hour(1)},
		"needs an end":      {Service: "3000-1"},
		"after its start":   {Service: "3000-1", Start: hour(2), End: hour(1)},
		"24 hours":          {Service: "3000-1", End: hour(25)},
		"is over":           {Service: "3000-1", Start: hour(-2), End: hour(-1)},
		"padding":           {Service: "3000-1", End: hour(1), Padding: Padding{Before: -1}},
		"no such programme": {Service: "3000-1", ContentID: "none"},
		"encrypted":         {Service: broadcast.Locked.String(), End: hour(1)},
	} {
		_, err := l.Schedule(request)
		require.ErrorContains(t, err, want)
	}

	require.Empty(t, l.List())
}

func TestNamesFromTheAirStayInTheirFolder(t *testing.T) {
	film := &Recording{Programme: Programme{Title: "AC/DC: Live?", Year: "1992", IsFilm: true}}
	require.Equal(t, "Movies/AC DC Live (1992)/AC DC Live (1992)", fileStem(film))
	require.Equal(t, "_CON", safeName("CON"))

	pieces := rapid.SampledFrom([]string{"..", "/", `\`, ".", " ", "\x00", "\n", "é", "\xff", strings.Repeat("語", 90)})
	testkit.Check(t, func(t *rapid.T) {
		title := strings.Join(rapid.SliceOfN(pieces, 0, 6).Draw(t, "title"), "")
		parts := strings.Split(fileStem(&Recording{Programme: Programme{Title: title}}), "/")
		require.Len(t, parts, 4)
		for _, part := range parts {
			require.Regexp(t, `^[^.\\\x00\n][^\\\x00\n]*$`, part)
			require.Less(t, len(part), 240)
			require.True(t, utf8.ValidString(part))
		}
	})
}

func TestARecordingListsTheBeginningThatItLacks(t *testing.T) {
	for name, c := range map[string]struct {
		early   time.Duration
		refusal error
		missing []float64
	}{
		"for want of a tuner":   {early: 5 * time.Second, refusal: errors.New("all are busy"), missing: []float64{5}},
		"on time":               {},
		"while the tuner locks": {early: 5 * time.Second},
		"with the programme on": {early: 20 * time.Minute, missing: []float64{1200}},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLibrary(t)
			tuners := &lateTuners{problem: c.refusal}
			l.config.Tuners = tuners
			now := l.config.Clock.Now()
			r, err := l.Schedule(Request{Service: "3000-1", Start: broadcast.Start.Add(-c.early), End: hour(0.5)})
			require.NoError(t, err)

			// The second recorder is that of a gateway which has been restarted.
			for range 2 {
				rec := l.newRecorder(&r)
				rec.step(&r, now)
				rec.report(true)
				rec.close()
				tuners.problem = nil

				r, err = l.Get(r.ID)
				require.NoError(t, err)
				require.Positive(t, r.Seconds)
				require.Len(t, r.Holes, len(c.missing))
				for i, hole := range r.Holes {
					require.Zero(t, hole.At)
					require.InDelta(t, c.missing[i], hole.Seconds, 1)
				}
			}
		})
	}
}
