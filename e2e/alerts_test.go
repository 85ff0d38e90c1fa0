package e2e

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/stretchr/testify/require"
)

type alert struct {
	ID, Status, EventCode, Headline, LiveService string
	Media                                        []struct{ URL string }
}

func (g *gateway) alerts(query string) []alert { return getJSON[[]alert](g, "/api/v1/alerts"+query) }

func TestNevadaAlerts(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "aeat-nevada"))
	alerts := g.alerts("")
	require.Len(t, alerts, 2)
	require.Equal(t, "active", alerts[0].Status)
	require.Equal(t, "RWT", alerts[0].EventCode)
	require.Equal(t, "REQUIRED WEEKLY TEST", alerts[0].Headline)

	require.Equal(t, http.StatusOK, g.request(http.MethodPatch, "/api/v1/settings", `{"home":"fips:032031"}`).status)
	require.Empty(t, g.alerts(""))
}

func TestAlertsArePostedFilteredAndKept(t *testing.T) {
	t.Parallel()
	posted := make(chan alert, 10)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var a alert
		if json.NewDecoder(r.Body).Decode(&a) == nil {
			posted <- a
		}
	}))
	defer hook.Close()

	sent := time.Now().Add(-24 * time.Hour)
	warning := func(id string) aeat.Message {
		return aeat.Message{
			ID:        id,
			Type:      aeat.TypeAlert,
			Audience:  "public",
			EventCode: "TOR",
			Expires:   sent.Add(time.Hour),
			Locations: []aeat.Location{{Type: "FIPS", Value: "032003"}},
		}
	}

	dir := "--data-dir=" + t.TempDir()
	g := serveCapture(t, alertCapture(t, sent, warning("a"), warning("b")), dir, "--alert-webhook", hook.URL)
	require.Len(t, g.alerts(""), 2, "they are in force by the capture's clock")
	require.Equal(t, alert{ID: "a", Status: "active", EventCode: "TOR"}, <-posted)
	require.Equal(t, alert{ID: "b", Status: "active", EventCode: "TOR"}, <-posted)

	emergencies := g.request(http.MethodPost, "/notifications", "Type=2&NotificationType=1")
	require.Equal(t, 2, strings.Count(string(emergencies.body), "<NotificationMessage "))

	setHome := func(home string) int {
		return g.request(http.MethodPatch, "/api/v1/settings", `{"home":"`+home+`"}`).status
	}
	require.Equal(t, http.StatusBadRequest, setHome("89101"))
	require.Equal(t, http.StatusOK, setHome("fips:032031"))
	require.Empty(t, g.alerts(""))
	g.stop()

	later := serveCapture(t, otherStation(t), dir)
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
