package e2e

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func TestALeaseHoldsATunerUntilAViewerNeedsIt(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		onAir := func(bsid uint16) station.Options {
			return station.Options{BSID: bsid, Lineup: station.Load(lls.ProtocolROUTE, 1, 0, 1)}
		}

		tuner := &simulator.Tuner{
			Clock:    clock.Wall{},
			Formats:  []string{"alp-pcap"},
			Stations: map[int]station.Options{20: onAir(1), 21: onAir(2), 22: onAir(3)},
		}

		server := httptest.NewServer(tuner)
		defer server.Close()
		flags := []string{"--data-dir", t.TempDir(), "--input=hdhomerun://" + server.Listener.Addr().String()}
		mustRun(t, nil, slices.Concat([]string{"scan", "--scan-channels=20-22"}, flags)...)
		g := start(t, "serve", flags...)
		defer g.stop()

		for _, id := range []string{"2-1", "3-1"} {
			answer := g.request(http.MethodPut, "/api/v1/pauses/phone-"+id, `{"service": "`+id+`"}`)
			require.Equal(t, http.StatusOK, answer.status)
		}

		g.await("both leases to have a tuner", func() bool {
			streams := strings.Join(tuner.Streams(), " ")
			isLeased := strings.Count(string(g.get("/api/v1/status")), "a paused viewer") == 2

			return isLeased && strings.Contains(streams, "ch21") && strings.Contains(streams, "ch22")
		})

		require.Contains(t, string(g.get("/live/1-1/manifest.mpd")), "avc1")
	})
}
