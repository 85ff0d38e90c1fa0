package e2e

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"
)

type alert struct {
	ID, Status, EventCode, Headline, LiveService string
	Media                                        []struct{ URL string }
}

func (g *gateway) alerts(query string) []alert { return getJSON[[]alert](g, "/api/v1/alerts"+query) }

func TestNevadaAlerts(t *testing.T) {
	t.Parallel()
	posted := make(chan alert, 10)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var a alert
		if json.NewDecoder(r.Body).Decode(&a) == nil {
			posted <- a
		}
	}))
	defer hook.Close()
	dir := "--data-dir=" + t.TempDir()
	g := serveCapture(t, capturePath(t, "aeat-nevada"), dir, "--alert-webhook", hook.URL)
	alerts := g.alerts("")
	require.Len(t, alerts, 2)
	require.Equal(t, []string{"active", "RWT", "REQUIRED WEEKLY TEST"}, []string{
		alerts[0].Status, alerts[0].EventCode, alerts[0].Headline,
	})
	require.ElementsMatch(t, []string{alerts[0].ID, alerts[1].ID}, []string{(<-posted).ID, (<-posted).ID})

	require.Equal(t, http.StatusBadRequest, g.request(http.MethodPatch, "/api/v1/settings", `{"home":"89101"}`).status)
	require.Equal(t, http.StatusOK, g.request(http.MethodPatch, "/api/v1/settings", `{"home":"fips:032031"}`).status)
	require.Empty(t, g.alerts(""))
	g.stop()

	later := serveCapture(t, capturePath(t, "lls-signed"), dir)
	require.Empty(t, later.alerts("?history=true"), "the home is kept")
	require.Equal(t, "expired", later.alerts("?history=true&all=true")[1].Status)
}

func TestAlertMediaArrivesOverROUTE(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=50s"))
	test := g.alerts("")[0]
	require.Contains(t, test.Headline, "TEST")
	require.Equal(t, "3000-1", test.LiveService)
	require.Contains(t, string(g.get(test.Media[0].URL)), "<svg")
	require.Equal(t, http.StatusNotFound, g.request(http.MethodGet, "/files/3000/app.js", "").status,
		"an app's files stay on its origin")
}
