package gateway

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

// ownGoroutines returns the stacks of the goroutines that run this module's code, but for those of tests. The one
// in which a test calls Run may still be ending when the test hears that Run has returned.
func ownGoroutines() (stacks []string) {
	all := make([]byte, 1<<20)
	for stack := range strings.SplitSeq(string(all[:runtime.Stack(all, true)]), "\n\n") {
		isTest := strings.Contains(stack, "testing.") || strings.Contains(stack, "_test.go:")
		if strings.Contains(stack, "atsc3gw/atsc3gw/") && !isTest {
			stacks = append(stacks, stack)
		}
	}

	return stacks
}

func get(t *testing.T, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, http.NoBody)
	require.NoError(t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()

	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)

	return string(body)
}

// messageWriter hands on each line of a log.
type messageWriter chan string

func (w messageWriter) Write(line []byte) (int, error) {
	select {
	case w <- string(line):
	default:
	}

	return len(line), nil
}

func (w messageWriter) await(words string) {
	for line := range w {
		if strings.Contains(line, words) {
			return
		}
	}
}

func TestRunWiresAllPartsAndLeavesNothingRunning(t *testing.T) {
	silentPipe := filepath.Join(t.TempDir(), "pipe")
	require.NoError(t, unix.Mkfifo(silentPipe, 0o600))

	posted := make(chan string, 8)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		posted <- string(body)
	}))
	defer hook.Close()

	log := make(messageWriter, 100)
	now := clock.NewManual(broadcast.Start)
	g, err := New(Config{
		Clock:        now,
		Log:          slog.New(slog.NewTextHandler(log, nil)),
		Inputs:       []string{silentPipe},
		Demo:         station.New(station.Options{Start: broadcast.Start, Duration: 47 * time.Second}),
		Timeshift:    10 * time.Second,
		DataDir:      t.TempDir(),
		AlertWebhook: hook.URL,
	})

	require.NoError(t, err)

	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	url := "http://" + listener.Addr().String()

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	stopped := make(chan error)
	go func() { stopped <- g.Run(ctx, listener) }()

	log.await("the capture has ended")
	require.Contains(t, <-posted, `"eventCode":"DMO"`)
	for path, want := range map[string]string{
		"/api/v1/status":            `"state":"waiting"`,
		"/live/3000-3/manifest.mpd": `type="static"`,
		"/api/v1/guide":             "Deep Zoom",
		"/api/v1/alerts":            "alert.svg",
		"/api/v1/notifications":     `"fromAlert":true`,
		"/api/v1/events/3000-1":     `"value":"stu"`,
		"/api/v1/apps":              `"state":"ready"`,
	} {
		require.Contains(t, get(t, url+path), want)
	}

	updates, _, err := websocket.Dial(t.Context(), url+"/api/v1/updates", nil) //nolint:bodyclose // the library does
	require.NoError(t, err)
	now.Advance(time.Second)
	_, message, err := updates.Read(t.Context())
	require.NoError(t, err)
	require.JSONEq(t, `{"type":"services"}`, string(message))

	stop()
	for err == nil { // other topics may have changed too
		_, _, err = updates.Read(t.Context())
	}

	require.Equal(t, websocket.StatusGoingAway, websocket.CloseStatus(err), err)
	require.NoError(t, <-stopped)
	require.Empty(t, ownGoroutines())
}
