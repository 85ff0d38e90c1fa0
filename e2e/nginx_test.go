package e2e

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// metric returns the sum of a metric's lines that start with a prefix.
func (g *gateway) metric(prefix string) (sum int) {
	for line := range strings.Lines(string(g.get("/metrics"))) {
		if strings.HasPrefix(line, prefix) {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64)
			require.NoError(g.t, err)
			sum += int(value)
		}
	}

	return sum
}

func TestBehindNginx(t *testing.T) {
	t.Parallel()
	g := start(t, "demo")
	shipped, err := os.ReadFile("../deploy/nginx.conf")
	require.NoError(t, err)
	proxied := &gateway{
		t: t,
		url: testkit.StartNginx(t, func(address string) string {
			return strings.NewReplacer("/var/cache/nginx/atsc3gw", "cache", "listen 80", "listen "+address,
				"127.0.0.1:8330", strings.TrimPrefix(g.url, "http://")).
				Replace(string(shipped))
		}) + "/tv",
	}

	g.await("a channel", func() bool { return len(g.services()) > 0 && g.services()[0].State == "live" })
	require.Equal(t, proxied.url+"/live/3000-1/manifest.mpd", proxied.services()[0].URLs["dash"])

	const (
		viewers  = 200
		segments = `atsc3gw_http_requests_total{code="200",route="/live/:id/:folder/:file"}`
	)

	video := proxied.representation("video")
	listed, next := video.segments()
	names := []string{listed[0], listed[len(listed)-1], next}
	var watching sync.WaitGroup
	for range viewers {
		watching.Go(func() {
			for _, name := range names {
				request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet,
					proxied.url+"/live/3000-1/"+name, http.NoBody)
				if answer, err := http.DefaultClient.Do(request); assert.NoError(t, err) {
					data, _ := io.ReadAll(answer.Body)
					assert.True(t, answer.StatusCode == http.StatusOK && bytes.Contains(data, []byte("mdat")),
						answer.Body.Close())
				}
			}
		})
	}

	watching.Wait()
	require.Equal(t, len(names), g.metric(segments))

	//nolint:bodyclose // the library does
	conn, _, err := websocket.Dial(t.Context(), proxied.url+"/events/3000", &websocket.DialOptions{
		Subprotocols: []string{"EventNotify"},
	})
	require.NoError(t, err)
	_, frame, err := conn.Read(t.Context())
	require.NoError(t, errors.Join(err, conn.CloseNow()))
	require.Contains(t, string(frame), "tag:")
	frames, complaints := testkit.Run(t, nil, "ffmpeg", "-v", "error", "-nostdin", "-i",
		proxied.url+"/live/3000-3/master.m3u8", "-map", "0:v", "-frames:v", "90", "-f", "framecrc", "-")
	require.Empty(t, complaints)
	require.Equal(t, 90, strings.Count(frames, "\n0,"))
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=8s", "--loss=3"))
	require.Equal(t, g.input().Packets, g.metric("atsc3gw_input_packets_total"))
	require.Equal(t, g.services()[0].Tracks[0].Segments,
		g.metric(`atsc3gw_track_segments_total{service="3000-1",track="video"}`))
	for _, name := range []string{
		"faults_total",
		"service_lost_bytes_total",
		"service_state",
		"window_bytes",
		"client_connections",
		"http_sent_bytes_total",
	} {
		require.Positive(t, g.metric("atsc3gw_"+name), name)
	}
}
