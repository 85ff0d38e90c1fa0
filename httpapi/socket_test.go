package httpapi_test

import (
	"bufio"
	"net/http"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
)

func TestUpdatesAsServerSentEvents(t *testing.T) {
	a := newAPI(t, nil, 1, "")
	response := a.open(a.serve() + "/api/v1/updates")
	defer response.Body.Close()

	lines := bufio.NewScanner(response.Body)
	next := func() string {
		require.True(t, lines.Scan())
		text := lines.Text()
		require.True(t, lines.Scan())

		return text
	}

	require.Equal(t, "retry: 1000", next())
	a.do(`PATCH /api/v1/settings {}`)
	require.Equal(t, `data: {"type":"settings"}`, next())
	require.Equal(t, `data: {"type":"alerts"}`, next())
}

func TestUpdatesOverAWebSocket(t *testing.T) {
	a := newAPI(t, nil, 2, "")
	conn, _ := a.dial(a.serve()+"/api/v1/updates", nil)

	a.get(channel + "manifest.mpd")
	require.JSONEq(t, `{"type":"watching"}`, a.read(conn))

	require.NoError(t, conn.Write(t.Context(), websocket.MessageBinary, nil))
	_, _, err := conn.Read(t.Context())
	require.Equal(t, websocket.StatusUnsupportedData, websocket.CloseStatus(err))
}

func TestEventNotify(t *testing.T) {
	a := newAPI(t, nil, 1, "")
	conn, header := a.dial(a.serve()+"/events/3000", &websocket.DialOptions{
		Subprotocols: []string{"EventNotify"},
		HTTPHeader:   http.Header{"NotificationType": {"1"}},
	})

	require.Equal(t, "1", header.Get("NotificationType"))

	publish := func(data string) {
		e := &media.Event{Data: []byte(data), Object: []byte(data), Document: []byte("<MPD/>")}
		require.NoError(t, a.Events.Publish(broadcast.Pattern, e))
	}

	request := func(action event.Action) {
		frame := event.Frame{NotifyID: 0xf001, ServiceID: 1, Action: action}
		require.NoError(t, conn.Write(t.Context(), websocket.MessageBinary, frame.Marshal()))
	}

	publish("first")
	require.Equal(t, "\x00\x01\x00\x20\x00\x05first\x00\x06<MPD/>", a.read(conn)[2:])

	request(event.ActionPause)
	request(event.ActionRequest)
	require.Equal(t, "\xf0\x01\x00\x01\x40\x20\x00\x05first\x00\x06<MPD/>", a.read(conn))

	publish("while paused")
	request(event.ActionResume)
	request(event.ActionRequest)
	require.Equal(t, "\xf0\x01\x00\x01\x40", a.read(conn)[:5], "no notification came before the response")

	publish("resumed")
	require.Contains(t, a.read(conn), "resumed")

	request(9)
	_, _, err := conn.Read(t.Context())
	require.Equal(t, websocket.StatusProtocolError, websocket.CloseStatus(err))
}

func TestEventNotifyHandshakes(t *testing.T) {
	a := newAPI(t, nil, 1, "")
	require.Contains(t, a.do("GET /events/3000", "Upgrade", "websocket").Body.String(), "must be EventNotify")
	require.Contains(t, a.do("GET /events/3000", "NotificationType", "2").Body.String(), "must be 0 or 1")

	answer := a.do("GET /events/3000", "Sec-WebSocket-Extensions", "NotificationType; ntval=1")
	require.Equal(t, "NotificationType; ntval=1", answer.Header().Get("Sec-WebSocket-Extensions"))
}

func (a *api) queryService(conn *websocket.Conn) string {
	require.NoError(a.t, conn.Write(a.t.Context(), websocket.MessageText,
		[]byte(`{"id":1,"method":"org.atsc.query.service"}`)))
	return a.read(conn)
}

func TestACompanionFollowsWhatIsWatched(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	url := a.serve()
	following, _ := a.dial(url+"/atscCD", nil)
	fixed, _ := a.dial(url+"/atscCD?service=3000-2", nil)
	require.Contains(t, a.queryService(following), `"Pattern"`)

	a.get("/live/3000-3/manifest.mpd")
	require.Contains(t, a.queryService(following), `"MMTP"`)
	require.Contains(t, a.queryService(fixed), `"Periods"`)
}

func TestAnAppHasAnOriginOfItsOwn(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	origin := "http://127.0.0.1:" +
		a.find("/api/v1/apps", `"state":"ready".*"url":"http://atsc3gw.local:(\d+)/index.html\?`)

	for path, status := range map[string]int{
		"/":                                 http.StatusOK,
		"/app.js":                           http.StatusOK,
		"/logo-1.svg":                       http.StatusNotFound,
		"/atsc3gw/live/3000-1/manifest.mpd": http.StatusOK,
		"/atsc3gw/api/v1/settings":          http.StatusNotFound,
		"/atsc3gw/3000-2/atscCmd":           http.StatusNotFound,
	} {
		response := a.open(origin + path)
		require.NoError(t, response.Body.Close())
		require.Equal(t, status, response.StatusCode, path)
		require.Contains(t, response.Header.Get("Content-Security-Policy"), "sandbox", path)
	}

	conn, _ := a.dial(origin+"/atsc3gw/3000-1/atscCmd", nil)
	require.Contains(t, a.queryService(conn), `"Pattern"`)
}
