package httpapi_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/base/httpserver"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/sendfile"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// api is the routes over a reception of the built-in station, on a manual clock.
type api struct {
	*broadcast.Reception
	httpapi.Config
	t       *testing.T
	handler http.Handler
}

// newAPI receives some seconds of a lineup, or of the demo's for nil.
func newAPI(t *testing.T, lineup station.Lineup, seconds int, password string) *api {
	t.Helper()
	a := &api{Reception: broadcast.New(t, lineup, time.Minute), t: t}
	a.configure(password)

	a.OnEvent = func(id media.ServiceID, e *media.Event) { require.NoError(t, a.Events.Publish(id, e)) }
	a.OnFile = func(id media.ServiceID, f *media.File) {
		_, err := a.Guide.AddFile(id, f.Data, f.Arrived)
		if errors.Is(err, guide.ErrOtherFile) {
			_, err = a.Files.Put(id, f)
		}

		require.NoError(t, err)
	}

	a.Receiver.SetTap(a.Notifications.NewReceiver(a.Reception.Clock.Now, &a.Faults))
	a.Play(time.Duration(seconds) * time.Second)
	a.handler = httpapi.New(a.Config)

	return a
}

func (a *api) configure(password string) {
	db := broadcast.Database(a.t)
	now := a.Reception.Clock
	channels := a.Reception.Store
	files := live.NewFiles(db, live.DefaultQuota)

	guard, err := access.New(db, now, password, nil)
	require.NoError(a.t, err)
	stored, err := settings.Open(db, settings.Values{})
	require.NoError(a.t, err)
	center, err := dvb.NewCenter(dvb.Config{Clock: now, Changed: func() {}})
	require.NoError(a.t, err)

	origins := apps.NewOrigins(db, nil, new(httpserver.Limits))
	origins.Start(a.t.Context(), "127.0.0.1")
	a.t.Cleanup(origins.Wait)

	a.Config = httpapi.Config{
		Clock:   now,
		Log:     slog.New(slog.DiscardHandler),
		Version: "1.2.3",
		Guard:   guard,
		Inputs: func() []httpapi.InputStatus {
			return []httpapi.InputStatus{
				{Status: input.Status{Spec: "station", Packets: 77}, Faults: a.Faults.Counts()},
			}
		},
		Connections: func() int { return 5 },
		Database:    db,
		Store:       (*cache.Store)(channels),
		Files:       files,
		Popular:     new(sendfile.Files),
		Settings:    stored,
		Guide:       guide.New(db, channels.Now),
		Events: events.NewHub(func(id media.ServiceID, position time.Duration) (time.Duration, bool) {
			return channels.Service(id).Locate(position)
		}),
		Alerts: events.NewAlerts(
			db,
			func(string) time.Time { return now.Now() },
			func(events.Alert, events.AlertStatus) {},
		),
		Notifications: center,
		Screens:       new(events.Screens),
		Updates:       new(events.Updates),
		Apps:          &apps.Catalog{Store: channels, Files: files},
		Origins:       origins,
		Identity:      identity.Identity{UUID: "the-uuid"},
		Renditions:    a.Reception.Renditions(),
	}
}

// do makes a request from a phone at home. request is a method, a path and perhaps a body, with spaces
// between them. header holds names and values in turn.
func (a *api) do(request string, header ...string) *httptest.ResponseRecorder {
	return a.doWithin(a.t.Context(), request, header...)
}

func (a *api) doWithin(ctx context.Context, request string, header ...string) *httptest.ResponseRecorder {
	method, rest, _ := strings.Cut(request, " ")
	path, body, _ := strings.Cut(rest, " ")

	r := httptest.NewRequestWithContext(ctx, method, "http://atsc3gw.local"+path, strings.NewReader(body))
	r.RemoteAddr = "127.0.0.1:1234"
	for pair := range slices.Chunk(header, 2) {
		r.Header.Set(pair[0], pair[1])
	}

	recorder := httptest.NewRecorder()
	a.handler.ServeHTTP(recorder, r)

	return recorder
}

func (a *api) get(path string) string {
	a.t.Helper()
	answer := a.do("GET " + path)
	require.Equal(a.t, http.StatusOK, answer.Code, "%s: %s", path, answer.Body)

	return answer.Body.String()
}

// find returns the first group of a pattern in the answer to a GET.
func (a *api) find(path, pattern string) string {
	a.t.Helper()
	body := a.get(path)
	require.Regexp(a.t, pattern, body)

	return regexp.MustCompile(pattern).FindStringSubmatch(body)[1]
}

// exchange is a request, and the status and a pattern of its answer.
type exchange struct {
	request string
	status  int
	pattern string
}

func (a *api) check(exchanges []exchange) {
	a.t.Helper()
	for _, e := range exchanges {
		answer := a.do(e.request)
		assert.Equal(a.t, e.status, answer.Code, "%.80s: %.200s", e.request, answer.Body)
		assert.Regexp(a.t, e.pattern, answer.Body.String(), "%.80s", e.request)
	}
}

// serve puts the routes on a loopback port, for what a recorder cannot do.
func (a *api) serve() (url string) {
	server := httptest.NewServer(a.handler)
	a.t.Cleanup(server.Close)

	return server.URL
}

func (a *api) open(url string) *http.Response {
	a.t.Helper()
	request, err := http.NewRequestWithContext(a.t.Context(), http.MethodGet, url, http.NoBody)
	require.NoError(a.t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(a.t, err)

	return response
}

func (a *api) dial(url string, options *websocket.DialOptions) (*websocket.Conn, http.Header) {
	a.t.Helper()
	conn, response, err := websocket.Dial(a.t.Context(), url, options) //nolint:bodyclose // the library does
	require.NoError(a.t, err)
	a.t.Cleanup(func() { _ = conn.CloseNow() })

	return conn, response.Header
}

func (a *api) read(conn *websocket.Conn) string {
	a.t.Helper()
	_, message, err := conn.Read(a.t.Context())
	require.NoError(a.t, err)

	return string(message)
}

func (a *api) addAlerts(messages ...aeat.Message) {
	table := &media.Table{ID: lls.TableAEAT, XML: aeat.Marshal(messages...)}
	require.NoError(a.t, a.Alerts.AddTable("station", table))
}
