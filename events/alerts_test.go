package events

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

func newAlerts(t *testing.T, c clock.Clock) (*Alerts, *[]string) {
	t.Helper()
	db, err := store.OpenDatabase("", slog.Default())
	require.NoError(t, err)
	changes := new([]string)
	return NewAlerts(db, func(string) time.Time { return c.Now() }, func(a Alert, _ AlertStatus) {
		*changes = append(*changes, fmt.Sprint(a.ID, " ", a.Status))
	}), changes
}

func TestAlertLifecycle(t *testing.T) {
	c := clock.NewManual(time.Unix(1e9, 0))
	alerts, changes := newAlerts(t, c)
	message := func(id, kind, refers string, from time.Duration) aeat.Message {
		return aeat.Message{
			ID:        id,
			Type:      kind,
			Refers:    refers,
			Effective: time.Unix(1e9, 0).Add(from),
			Expires:   time.Unix(1e9, 0).Add(time.Hour),
		}
	}

	send := func(messages ...aeat.Message) {
		require.NoError(t, alerts.AddTable("in", &media.Table{XML: aeat.Marshal(messages...)}))
	}
	a := message("a", aeat.TypeAlert, "", 0)
	b := message("b", aeat.TypeAlert, "", time.Minute)
	send(a, b)
	send(a, b, message("a2", aeat.TypeUpdate, "a", 0))
	send(message("x", aeat.TypeCancel, "a", 0), message("y", aeat.TypeCancel, "c", 0))
	send(a, message("c", aeat.TypeAlert, "", 0))
	for range 2 {
		c.Advance(30 * time.Minute)
		alerts.List(func(*Alert) bool { return false })
	}

	require.Equal(t, []string{
		"a active", "b scheduled", "a updated", "a2 active", "a cancelled", "a2 cancelled", "c cancelled",
		"b active", "b expired",
	}, *changes)
}

func TestATSCsExampleAlerts(t *testing.T) {
	parse := func(name string) aeat.Message {
		messages, err := aeat.Parse(testkit.Corpus(t, "schemas/"+name+"-20190122.xml"))
		require.NoError(t, err)
		return messages[0]
	}

	lockdown := parse("AEAT-example-school-lockdown-update")
	require.Equal(t,
		[]any{"update", "AEA-2017020313452000", uint8(3), uint16(47), "AEAtextAudio/AEAtextAudio-en.mp3", "polygon"},
		[]any{
			lockdown.Type,
			lockdown.Refers,
			lockdown.Priority,
			lockdown.Live.BSID,
			lockdown.Media[0].Location,
			lockdown.Locations[1].Type,
		})

	tornado := parse("AEAT-example-tornado-alert-bilingual")
	require.Equal(t, []any{"TOR", true, "en", "es"}, []any{
		tornado.EventCode,
		tornado.Wakeup,
		tornado.Texts[0].Language,
		tornado.Texts[1].Language,
	})

	require.Equal(t, "public", parse("AEAT-Example").Audience)
}

func TestATSCsExampleOnscreenMessage(t *testing.T) {
	example := testkit.Corpus(t, "schemas/ONSCREEN-Example-20170920.xml")
	parsed, err := aeat.ParseOnscreen(example)
	require.NoError(t, err)
	require.Equal(t, []aeat.KeepClear{{BSIDs: []uint16{3}, First: 5, Last: 9, Duration: time.Minute}}, parsed)
}

func TestKeepScreenClear(t *testing.T) {
	var screens Screens
	now := time.Unix(1e9, 0)
	id := media.ServiceID{BSID: 3, Service: 9}
	table := &media.Table{
		Arrived: now,
		XML:     []byte(`<OnscreenMessageNotification><KeepScreenClear bsid="3"/></OnscreenMessageNotification>`),
	}

	require.NoError(t, screens.AddTable("in", table))
	require.True(t, screens.KeepClear(id, now.Add(59*time.Second)))
	require.False(t, screens.KeepClear(id, now.Add(time.Minute)))

	table.XML = []byte(
		`<OnscreenMessageNotification><KeepScreenClear bsid="3" kscFlag="false"/></OnscreenMessageNotification>`,
	)
	require.NoError(t, screens.AddTable("in", table))
	require.False(t, screens.KeepClear(id, now))
}

func TestWebhookPostsTheAlertAndRetries(t *testing.T) {
	bodies := make(chan string)
	answers := make(chan int)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		bodies <- r.Method + " " + r.Header.Get("Content-Type") + " " + string(body)
		w.WriteHeader(<-answers)
	}))
	defer server.Close()

	hook, err := NewWebhook(server.URL, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	c := clock.NewManual(time.Time{})
	go hook.Run(t.Context(), c)

	hook.Send(Alert{Message: aeat.Message{ID: "first", EventCode: "TOR"}, Status: AlertActive})
	hook.Send(Alert{Message: aeat.Message{ID: "second"}, Status: AlertExpired})

	const first = `^POST application/json {"id":"first".*"eventCode":"TOR".*"status":"active"`
	for _, pause := range []time.Duration{time.Second, 2 * time.Second} {
		require.Regexp(t, first, <-bodies)
		answers <- http.StatusBadGateway
		c.AwaitTimers(1)
		c.Advance(pause)
	}

	require.Regexp(t, first, <-bodies)
	answers <- http.StatusOK
	require.Regexp(t, `"id":"second".*"status":"expired"`, <-bodies)
	answers <- http.StatusOK
}
