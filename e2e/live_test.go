package e2e

import (
	"net/http"
	"net/netip"
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/stretchr/testify/require"
)

func TestSegmentsOverHTTP(t *testing.T) {
	t.Parallel()
	g := start(t, "demo")
	g.await("the first service", func() bool { return len(g.services()) > 0 })
	const base = "/live/3000-1/"
	m := parseManifest(t, g.get(base+"manifest.mpd"))
	require.Equal(t, "dynamic", m.Type)
	listed, next := m.Periods[0].Representations[0].segments()

	whole := g.request(http.MethodGet, base+listed[0], "")
	require.Equal(t, "video/mp4", whole.header.Get("Content-Type"))
	require.Equal(t, "*", whole.header.Get("Access-Control-Allow-Origin"))
	require.Contains(t, whole.header.Get("Cache-Control"), "immutable")

	part := g.request(http.MethodGet, base+listed[0], "", "Range", "bytes=10-19")
	require.Equal(t, http.StatusPartialContent, part.status)
	require.Equal(t, whole.body[10:20], part.body)

	head := g.request(http.MethodHead, base+listed[0], "")
	require.Equal(t, whole.header.Get("Content-Length"), head.header.Get("Content-Length"))
	require.Equal(t, http.StatusNotModified,
		g.request(http.MethodGet, base+listed[0], "", "If-None-Match", whole.header.Get("ETag")).status)
	require.Equal(t, http.StatusNoContent, g.request(http.MethodOptions, base+listed[0], "").status)

	require.Equal(t, http.StatusMethodNotAllowed, g.request(http.MethodPut, base+listed[0], "x").status)

	require.NotEmpty(t, g.get(base+next), "the segment about to arrive is waited for")
	for _, name := range []string{"x-1/init.mp4", "x/1.m4s", "../3000-9/manifest.mpd"} {
		missing := g.request(http.MethodGet, base+name, "")
		require.Equal(t, http.StatusNotFound, missing.status, name)
		require.NotContains(t, missing.header.Get("Cache-Control"), "max-age")
	}

	again := start(t, "demo")
	again.await("the first service", func() bool { return len(again.services()) > 0 })
	require.Equal(t, http.StatusNotFound, again.request(http.MethodGet, base+listed[0], "").status,
		"URLs are never reused")
}

func TestServicesThatCannotPlaySayWhy(t *testing.T) {
	t.Parallel()
	signaling := lls.Signaling{Protocol: lls.ProtocolROUTE, Dst: netip.MustParseAddrPort("239.0.0.1:5000")}
	g := serveCapture(t, otherStation(t, lls.Service{ID: 1, Category: lls.CategoryVideo, Signaling: signaling}))

	for i, want := range []struct {
		state  string
		status int
	}{{"silent", http.StatusServiceUnavailable}, {"data-only", http.StatusNotFound}} {
		s := g.services()[i]
		require.Equal(t, want.state, s.State)
		r := g.request(http.MethodGet, "/live/"+s.ID+"/manifest.mpd", "")
		require.Equal(t, want.status, r.status)
		require.Contains(t, string(r.body), `"state":"`+want.state+`"`)
	}
}

func TestTheStationsSamplesComeOutAsTheyWentIn(t *testing.T) {
	t.Parallel()
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		capture := oneChannel(t, protocol, 6)
		want := stationUnits(t, protocol, 6)

		g := serveCapture(t, capture)
		require.Equal(t, want, deliveredByAll(t, g.services(), g.getLive))
		require.Empty(t, g.input().Faults)
		require.Equal(t, 6*30, decodedFrames(t, g.services()[0].URLs["dash"], "v:0"))
		require.Equal(t, want, extracted(t, capture))
	}
}

func TestLoopRunsForward(t *testing.T) {
	t.Parallel()
	capture := oneChannel(t, lls.ProtocolROUTE, 20)
	round := serveCapture(t, capture).input().Packets

	g := start(t, "serve", "--loop", "--pace=fast", "--timeshift=50s", "--input", capture)
	g.await("four rounds", func() bool { return g.input().Packets > 4*round })

	m := parseManifest(t, g.getLive("3000-1/manifest.mpd"))
	require.Equal(t, "dynamic", m.Type)
	require.GreaterOrEqual(t, len(m.Periods), 3)
	require.NotEqual(t, "PT0S", m.Periods[0].Start)
	for _, r := range m.Periods[1].Representations {
		listed, _ := r.segments()
		require.Len(t, listed, 20)
	}
}
