package e2e

import (
	"bytes"
	"context"
	"encoding/xml"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	program "github.com/atsc3gw/atsc3gw/internal/app/gateway"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// transmitter serves a station in real time. Its timestamps start over with each connection.
type transmitter struct {
	lineup    func() station.Lineup
	off       atomic.Bool
	restarted atomic.Int32
}

func (tx *transmitter) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	restarts := tx.restarted.Load()
	start := time.Now().Add(-time.Duration(restarts) * time.Hour)
	_, _ = w.Write(pcap.AppendHeader(nil, udp.LinkIPv4))
	signal := station.New(station.Options{Start: start, Lineup: tx.lineup()})
	for r.Context().Err() == nil && !tx.off.Load() && tx.restarted.Load() == restarts {
		for _, d := range signal.NextSecond() {
			<-time.After(time.Until(d.Time.Add(time.Duration(restarts) * time.Hour)))
			_, _ = w.Write(pcap.AppendRecord(nil, d.Time, d.AppendIP(nil)))
			_ = http.NewResponseController(w).Flush()
		}
	}
}

// viewer follows a manifest as a player does, whatever happens, and counts the new segments of a track that it gets.
type viewer struct{ segments atomic.Int32 }

func (v *viewer) watch(ctx context.Context, base, track string) {
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	get := func(name string) []byte {
		request, _ := http.NewRequestWithContext(ctx, http.MethodGet, base+name, http.NoBody)
		answer, err := client.Do(request)
		if err != nil {
			return nil
		}
		defer answer.Body.Close()
		data, _ := io.ReadAll(answer.Body)
		return data
	}

	had := ""
	for clock.Sleep(ctx, clock.Wall{}, 300*time.Millisecond) == nil {
		var m manifest
		if xml.Unmarshal(get("manifest.mpd"), &m) != nil || len(m.Periods) == 0 {
			continue
		}

		for _, r := range m.Periods[len(m.Periods)-1].Representations {
			names, _ := r.segments()
			if r.ID == track && names[len(names)-1] != had && bytes.Contains(get(names[len(names)-1]), []byte("mdat")) {
				had = names[len(names)-1]
				v.segments.Add(1)
			}
		}
	}
}

func (g *gateway) awaitViewers(what string, viewers ...*viewer) {
	g.t.Helper()
	for _, v := range viewers {
		goal := v.segments.Load() + 3
		g.await("viewers after "+what, func() bool { return v.segments.Load() >= goal })
	}
}

func TestViewersOutliveFaults(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		video, audio := testkit.ForeignClips(t)
		tx := &transmitter{lineup: func() station.Lineup { lineup, _ := station.Clips(video, audio); return lineup }}
		air := httptest.NewServer(tx)
		dir := t.TempDir()
		t.Cleanup(air.Close)
		require.NoError(t, syscall.Mount("none", dir, "tmpfs", 0, "size=20m"))
		t.Cleanup(func() { require.NoError(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
		serveCapture(t, guideCapture(t), "--data-dir", dir).stop()
		args := []string{"--input", air.URL, "--data-dir", dir, "--listen=127.0.0.1:8330"}
		g := start(t, "serve", args...)
		g.await("the channel", func() bool { return g.metric("atsc3gw_track_segments_total") > 2 })
		goroutines := g.metric("go_goroutines")
		descriptors := g.metric("process_open_fds")

		picture := new(viewer)
		sound := new(viewer)
		attach := func() (leave func()) {
			ctx, leave := context.WithCancel(t.Context())
			go picture.watch(ctx, g.url+"/live/3000-1/", "video")
			go sound.watch(ctx, g.url+"/live/3000-1/", "audio-aac")
			return leave
		}

		leave := attach()
		conn, _, err := websocket.Dial(t.Context(), g.url+"/api/v1/updates", nil) //nolint:bodyclose // the library does
		require.NoError(t, err)
		g.awaitViewers("the start", picture, sound)

		tx.off.Store(true)
		g.await("the loss to show", func() bool { return g.input().State == "reconnecting" })
		tx.off.Store(false)
		g.awaitViewers("a lost input", picture)
		tx.restarted.Add(1)
		g.awaitViewers("a station's restart", picture, sound)
		require.NotEmpty(t, g.children())
		for _, pid := range g.children() {
			_ = syscall.Kill(pid, syscall.SIGKILL) // it may just have ended
		}

		g.awaitViewers("a killed ffmpeg", sound)

		require.Error(t, os.WriteFile(filepath.Join(dir, "ballast"), make([]byte, 20<<20), 0o600))
		g.request(http.MethodPatch, "/api/v1/settings", `{"home":"fips:032003"}`)
		g.await("the full disk to show", func() bool { return g.storageProblem() != "" })
		g.awaitViewers("a full disk", picture)
		require.NoError(t, os.Remove(filepath.Join(dir, "ballast")))
		g.await("the disk's return", func() bool { return g.storageProblem() == "" })

		leave()
		require.NoError(t, conn.CloseNow())
		g.await("goroutines and descriptors to be freed", func() bool {
			return g.metric("go_goroutines") <= goroutines+1 && g.metric("process_open_fds") <= descriptors
		})

		defer attach()()
		g.kill()
		g = start(t, "serve", args...)
		g.awaitViewers("kill -9", picture)
		require.Contains(t, string(g.get("/api/v1/settings")), "032003")
		require.NotEmpty(t, g.get("/files/3000/logo-1.svg"))
	})
}

// steppedClock is the wall as a program sees it when it is set: the time of day jumps, and the monotonic
// reading does not.
type steppedClock struct {
	clock.Wall
	seconds atomic.Int64
}

func (c *steppedClock) Now() time.Time {
	const secondsAt = 30 // in the first word of a time.Time
	now := time.Now()
	*(*int64)(unsafe.Pointer(&now)) += c.seconds.Load() << secondsAt
	return now
}

func TestViewersOutliveJumpsOfTheWallClock(t *testing.T) {
	t.Parallel()
	air := httptest.NewServer(&transmitter{
		lineup: func() station.Lineup { return station.Load(lls.ProtocolROUTE, 1, 0, 1) },
	})
	wall := new(steppedClock)
	t.Cleanup(air.Close)
	running, err := program.New(program.Config{
		Clock:     wall,
		Log:       slog.New(slog.DiscardHandler),
		Inputs:    []string{air.URL},
		Timeshift: 30 * time.Second,
	})

	require.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { assert.NoError(t, running.Run(t.Context(), listener)) }()
	g := &gateway{t: t, url: "http://" + listener.Addr().String()}
	v := new(viewer)
	go v.watch(t.Context(), g.url+"/live/3000-1/", "video")
	for _, jump := range []int64{0, -3600, 86400} {
		wall.seconds.Store(jump)
		require.InDelta(t, jump, wall.Now().Unix()-time.Now().Unix(), 1)
		g.awaitViewers("a jump", v)
		g.await("the live edge to be where the clock says", func() bool {
			anchor := regexp.MustCompile(`availabilityStartTime="([^"]+)"`).
				FindSubmatch(g.get("/live/3000-1/manifest.mpd"))
			return math.Abs(
				wall.Now().
					Sub(xmldoc.ParseTime(string(anchor[1]))).
					Seconds()-float64(g.services()[0].Tracks[0].Segments),
			) < 3
		})
	}
}
