package httpapi_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// echoingInternet answers each request with its URL.
type echoingInternet struct{}

func (echoingInternet) Relay(_ *http.Request, _ []byte, address string, take func(*http.Response) error) error {
	answer := httptest.NewRecorder()
	answer.Header().Set("Content-Type", "text/html")
	answer.Header().Set("Set-Cookie", "tracker=1")
	_, _ = answer.WriteString(address)
	response := answer.Result()
	defer response.Body.Close()

	return take(response)
}

func TestAnAppOnTheInternetOpensOnceBroadbandIsAllowed(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	a.Internet = echoingInternet{}
	a.Apps.Broadband = func() bool { return a.Settings.Get().Broadband }
	a.handler = httpapi.New(a.Config)
	service := *a.Feed.Known(broadcast.MMTP)
	service.Fragments = []sls.Fragment{sls.NewFragment(sls.KindHELD, 0, []byte(
		`<HELD><HTMLEntryPackage appContextId="x" bbandEntryPageUrl="http://vendor.test/a/?b=c"/></HELD>`))}
	a.Feed.UpdateService(&service)
	require.Regexp(t, `"state":"broadband","default":false,"broadbandUrl":`, a.get("/api/v1/apps"))

	a.do(`PATCH /api/v1/settings {"broadband":true}`)
	origin := "http://127.0.0.1:" + a.find("/api/v1/apps", `"default":true,"url":"http://atsc3gw.local:(\d+)/a/\?b=c`)
	read := func(path string) string {
		response := a.open(origin + path)
		defer response.Body.Close()

		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		require.Empty(t, response.Cookies())
		return string(body)
	}

	require.Regexp(t, `^<script .*</script>https://vendor.test/a/\?b=c$`, read("/a/?b=c&wsURL=ws://nas"))
	require.Regexp(t, `</script>https://other.test/x$`, read("/atsc3gw/internet/other.test/x"))
	a.do(`PATCH /api/v1/settings {"broadband":false}`)
	require.Contains(t, read("/atsc3gw/internet/other.test/x"), "do not allow broadband")
}

func TestAnotherPortOfTheHostGetsNoToken(t *testing.T) {
	a := newAPI(t, nil, 3, "secret")
	cookie := a.do("GET /api/v1/time", "Authorization", "Basic OnNlY3JldA==").Header().Get("Set-Cookie")
	url := a.serve()
	for origin, hasToken := range map[string]bool{url: true, "http://127.0.0.1:5000": false} {
		header := http.Header{"Origin": {origin}, "Cookie": {cookie}}
		conn, _ := a.dial(url+"/atscCD", &websocket.DialOptions{HTTPHeader: header})
		call := []byte(`{"id":1,"method":"org.atsc.query.MPDUrl"}`)
		require.NoError(t, conn.Write(t.Context(), websocket.MessageText, call))
		require.Equal(t, hasToken, strings.Contains(a.read(conn), a.Guard.TokenPath()), origin)
	}
}
