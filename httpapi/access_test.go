package httpapi_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestAnotherOriginChangesAndLearnsNothing(t *testing.T) {
	a := newAPI(t, nil, 3, "")
	foreign := http.Header{"Origin": {"http://other.example"}}
	require.Equal(t, http.StatusForbidden, a.do("POST /notifications/register", "Origin", "http://other.example").Code)

	a.get("/live/3000-2/manifest.mpd")
	require.Equal(t, http.StatusOK, a.do("GET /live/3000-3/manifest.mpd", "Origin", "http://other.example").Code)
	url := a.serve()
	for major, header := range map[string]http.Header{"2": foreign, "3": nil} {
		conn, _ := a.dial(url+"/atscCD", &websocket.DialOptions{HTTPHeader: header})
		require.NoError(
			t,
			conn.Write(t.Context(), websocket.MessageText, []byte(`{"id":1,"method":"org.atsc.query.service"}`)),
		)
		require.Contains(t, a.read(conn), `"majorChannelNo":`+major)
	}
}

func TestOtherDevicesAreGivenAnAddressThatTheyReach(t *testing.T) {
	a := newAPI(t, nil, 0, "")
	a.HomeAddress = func() (netip.Addr, bool) { return netip.MustParseAddr("192.168.1.5"), true }
	a.handler = httpapi.New(a.Config)
	for host, want := range map[string]string{
		"127.0.0.1:8330": "192.168.1.5:8330", "[::1]": "192.168.1.5", "localhost:1": "192.168.1.5:1",
		"atsc3gw": "atsc3gw",
	} {
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+host+"/api/v1/settings", nil)
		r.RemoteAddr = "127.0.0.1:1"
		answer := httptest.NewRecorder()
		a.handler.ServeHTTP(answer, r)
		require.Contains(t, answer.Body.String(), `"homeUrl":"http://`+want+`"`)
	}
}

func TestALargeAnswerIsSentWhileItIsMade(t *testing.T) {
	a := newAPI(t, station.LargeGuide(6, 14), 1, "")
	answer := a.do("GET /xmltv.xml", "Accept-Encoding", "gzip")
	require.Empty(t, answer.Header().Get("ETag"))
	document, err := gz.Inflate(answer.Body.Bytes(), 1<<30)
	require.NoError(t, err)
	require.True(t, xmldoc.IsWellFormed(document))

	var airings []any
	require.NoError(t, json.Unmarshal([]byte(a.get("/api/v1/guide")), &airings))
	require.Len(t, airings, bytes.Count(document, []byte("<programme ")))
	require.Greater(t, len(airings), 6*14*47)
}
