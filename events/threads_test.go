package events

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

var noon = time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)

// listener hears AEATs on a manual clock, and can be started again on what it has stored.
type listener struct {
	*Alerts
	t       require.TestingT
	clock   *clock.Manual
	db      *store.Database
	doubted bool
}

func newListener(t require.TestingT, dir string) *listener {
	db, err := store.OpenDatabase(dir, slog.Default())
	require.NoError(t, err)
	l := &listener{t: t, clock: clock.NewManual(noon), db: db}
	l.restart()

	return l
}

func (l *listener) restart() {
	require.NoError(l.t, l.db.Flush())
	l.Alerts = NewAlerts(l.db, func(string) time.Time { return l.clock.Now() }, func(Alert, AlertStatus) {})
	l.DoubtsClock = func(string) bool { return l.doubted }
}

func (l *listener) hear(bsid uint16, messages ...aeat.Message) {
	table := &media.Table{BSID: bsid, XML: aeat.Marshal(messages...), Arrived: l.clock.Now()}
	require.NoError(l.t, l.AddTable(fmt.Sprint("input ", bsid), table))
}

func (l *listener) inForce(bsid uint16) []string {
	ids := []string{}
	for _, a := range l.List(func(a *Alert) bool { return a.Status == AlertActive && a.BSID == bsid }) {
		ids = append(ids, a.ID)
	}

	slices.Sort(ids)

	return ids
}

func (l *listener) message(id, kind, refers string, age time.Duration) aeat.Message {
	now := l.clock.Now()
	return aeat.Message{ID: id, Type: kind, Refers: refers, Effective: now.Add(-age), Expires: now.Add(time.Hour)}
}

// drawThreads returns some alerts with their updates and cancels, and the ids of those that are then in force.
func drawThreads(t *rapid.T, l *listener) (messages []aeat.Message, inForce []string) {
	inForce = []string{}
	for thread := range rapid.IntRange(1, 3).Draw(t, "threads") {
		ids := []string{fmt.Sprint(thread)}
		messages = append(messages, l.message(ids[0], aeat.TypeAlert, "", time.Hour))
		for n := range rapid.IntRange(0, 3).Draw(t, "updates") {
			id := fmt.Sprint(thread, ".", n)
			age := time.Duration(10-n) * time.Minute
			messages = append(messages, l.message(id, aeat.TypeUpdate, rapid.SampledFrom(ids).Draw(t, "updated"), age))
			ids = append(ids, id)
		}

		if rapid.Bool().Draw(t, "is cancelled") {
			cancelled := rapid.SampledFrom(ids).Draw(t, "cancelled")
			messages = append(messages, l.message(fmt.Sprint(thread, ".end"), aeat.TypeCancel, cancelled, 0))
		} else {
			inForce = append(inForce, ids[len(ids)-1])
		}
	}

	return messages, inForce
}

func TestOrderRepeatsRestartsAndOtherStationsChangeNothing(t *testing.T) {
	testkit.Check(t, func(r *rapid.T) {
		l := newListener(r, t.TempDir())
		defer l.db.Close()

		messages, want := drawThreads(r, l)
		others, _ := drawThreads(r, l)
		repeats := rapid.SliceOfN(rapid.SampledFrom(messages), 0, 5).Draw(r, "repeats")
		heard := rapid.Permutation(append(messages, repeats...)).Draw(r, "order")
		for table := range slices.Chunk(heard, rapid.IntRange(1, 8).Draw(r, "table size")) {
			l.clock.Advance(time.Second)
			l.hear(7, table...)
			l.hear(9, others...)
			if rapid.IntRange(0, 7).Draw(r, "restart") == 0 {
				l.restart()
			}
		}

		require.Equal(r, want, l.inForce(7))
	})
}

func TestAnOldEndingDoesNotTouchANewAlertWithItsID(t *testing.T) {
	for _, ending := range [][2]string{{"2", "cancel"}, {"1", "cancel"}, {"2", "update"}, {"1", "update"}} {
		l := newListener(t, "")
		l.hear(7, l.message("1", aeat.TypeAlert, "", 0))
		old := l.message(ending[0], ending[1], "1", 0)
		l.hear(7, old)

		l.clock.Advance(30 * 24 * time.Hour)
		l.hear(7, old, l.message("1", aeat.TypeAlert, "", time.Minute))
		require.Equal(t, []string{"1"}, l.inForce(7), ending)
	}
}

func TestUpdatesThatNameEachOtherAreBothShown(t *testing.T) {
	l := newListener(t, "")
	l.hear(7, l.message("a", aeat.TypeUpdate, "b", 0), l.message("b", aeat.TypeUpdate, "a", 0))
	require.Equal(t, []string{"a", "b"}, l.inForce(7))
}

func TestAnAlertOnTheAirOutranksADoubtedClock(t *testing.T) {
	for _, skew := range []time.Duration{24 * time.Hour, -24 * time.Hour} {
		l := newListener(t, "")
		m := aeat.Message{ID: "a", Effective: noon.Add(skew), Expires: noon.Add(skew + time.Hour)}
		l.hear(7, m)
		require.Empty(t, l.inForce(7), "a clock that is known to be right counts")

		l.doubted = true
		l.hear(7, m)
		require.Equal(t, []string{"a"}, l.inForce(7))
		require.Contains(t, l.ClockProblem(), "Check the clock")

		l.hear(7)
		l.clock.Advance(24*time.Hour + time.Minute)
		require.Empty(t, l.inForce(7), "it does not come back when the wrong clock reaches its time")
	}
}

func TestAnAlertWithoutExpiryEndsOffTheAir(t *testing.T) {
	l := newListener(t, "")
	for range 5 {
		l.hear(7, aeat.Message{ID: "a"})
		l.clock.Advance(25 * time.Minute)
		require.Equal(t, []string{"a"}, l.inForce(7))
	}

	l.clock.Advance(time.Hour)
	require.Empty(t, l.inForce(7))
}

func TestAlertsOfTheFirstReleaseFindTheirStation(t *testing.T) {
	l := newListener(t, t.TempDir())
	defer l.db.Close()

	const stored = `{"id":"1","type":"alert","issuer":"","audience":"public","priority":0,"wakeup":false,` +
		`"effective":"2027-01-15T12:00:00Z","expires":"2027-01-15T13:00:00Z","status":"active",` +
		`"received":"2027-01-15T12:00:00Z","input":"old.pcap","group":0,"serial":1}`
	require.NoError(t, l.db.PutBytes(store.TableAlerts, `"" "1"`, []byte(stored)))
	l.restart()
	require.Equal(t, []string{"1"}, l.inForce(0))

	l.hear(7, l.message("1", aeat.TypeAlert, "", 0))
	l.restart()
	require.Len(t, l.records, 1)
	require.Equal(t, []string{"1"}, l.inForce(7))
}

func TestTheWebhookSurvivesARestart(t *testing.T) {
	posted := make(chan string)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posted <- string(body)
	}))
	defer server.Close()

	l := newListener(t, t.TempDir())
	defer l.db.Close()
	start := func() *Webhook {
		hook, err := NewWebhook(server.URL, slog.New(slog.DiscardHandler))
		require.NoError(t, err)
		require.NoError(t, l.db.Flush())
		hook.Restore(l.db, func(a *Alert) bool { return a.ID != "over" })

		return hook
	}

	first := start()
	first.Send(Alert{Message: aeat.Message{ID: "over"}, Status: AlertActive})
	first.Send(Alert{Message: aeat.Message{ID: "tornado"}, Status: AlertActive})

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()

	second := start()
	running.Go(func() { second.Run(ctx, l.clock) })
	require.Contains(t, <-posted, `"id":"tornado"`)
}

func TestAnAEATThatComesBeforeItsSLTMakesNoSecondAlert(t *testing.T) {
	for _, before := range []string{"the same", "another"} {
		l := newListener(t, "")
		alert := l.message("1", aeat.TypeAlert, "", 0)
		l.hear(7, alert)

		early := alert
		if before == "another" {
			early.Priority = 4
		}

		l.clock.Advance(time.Second)
		require.NoError(t, l.AddTable("input 7", &media.Table{XML: aeat.Marshal(early)}))
		l.hear(7, early)
		require.Len(t, l.records, 1, before)

		l.hear(7, l.message("2", aeat.TypeCancel, "1", 0))
		require.Empty(t, l.inForce(7), before)
	}
}
