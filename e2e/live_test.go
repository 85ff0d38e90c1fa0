package e2e

import (
	"net/http"
	"testing"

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
	g := serveCapture(t, capturePath(t, "esg-las-vegas"))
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

func TestLoopRunsForward(t *testing.T) {
	t.Parallel()
	g := start(t, "serve", "--loop", "--pace=fast", "--timeshift=50s", "--input", capturePath(t, "route-gpac-number"))
	g.await("four rounds", func() bool { return g.input().Packets > 4*776 })
	m := parseManifest(t, g.getLive("800-1001/manifest.mpd"))
	require.Equal(t, "dynamic", m.Type)
	require.GreaterOrEqual(t, len(m.Periods), 3)
	require.NotEqual(t, "PT0S", m.Periods[0].Start)
	for _, r := range m.Periods[1].Representations {
		listed, _ := r.segments()
		require.Len(t, listed, 20)
	}
}
