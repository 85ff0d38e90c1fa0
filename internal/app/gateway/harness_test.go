package gateway

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
)

// home is a gateway that receives the built-in station on a manual clock. It must be made inside a synctest bubble.
type home struct {
	*Gateway
	t        *testing.T
	clock    *clock.Manual
	handler  http.Handler
	signal   *sink
	receiver *receive.Receiver
	station  *station.Station
	pending  []udp.Datagram
	// isOffAir loses all that the station sends.
	isOffAir bool
}

// newHome returns a gateway with a window of six seconds, for a lineup or, with nil, for the demo's.
func newHome(t *testing.T, lineup station.Lineup, changes ...func(*Config)) *home {
	t.Helper()
	h := &home{
		t:       t,
		clock:   clock.NewManual(broadcast.Start),
		station: station.New(station.Options{Start: broadcast.Start, Lineup: lineup}),
	}

	config := Config{
		Clock:         h.clock,
		Log:           slog.New(slog.DiscardHandler),
		Timeshift:     6 * time.Second,
		Pause:         time.Hour,
		PauseQuota:    1 << 30,
		PauseDir:      t.TempDir(),
		RecordingsDir: t.TempDir(),
	}

	for _, change := range changes {
		change(&config)
	}

	var err error
	h.Gateway, err = New(config)
	require.NoError(t, err)

	ctx := t.Context()
	h.signal = h.newSink("station", h.clock.Now, new(fault.Counter))
	h.receiver = h.newReceiver(ctx, h.signal, h.signal, h.clock.Now)
	h.receiver.Background = false
	h.handler = h.routes(nil)

	h.startTimeShift(ctx)
	h.workers.Go(func() { h.prober.Run(ctx) })
	h.workers.Go(func() { h.components.Recordings.Run(ctx) })
	t.Cleanup(func() {
		h.workers.Wait()
		h.components.Database.Close()
	})

	return h
}

// play lets some time pass. After each tenth of a second, all goroutines come to rest.
func (h *home) play(d time.Duration) {
	const step = 100 * time.Millisecond

	for range d / step {
		h.receiveUntil(h.clock.Now().Add(step))
		h.components.Store.Sweep()
		synctest.Wait()
	}
}

func (h *home) receiveUntil(end time.Time) {
	for {
		if len(h.pending) == 0 {
			h.pending = h.station.NextSecond()
		}

		next := &h.pending[0]
		if !next.Time.Before(end) {
			break
		}

		h.pending = h.pending[1:]
		h.advanceTo(next.Time)
		if !h.isOffAir {
			h.receiver.Push(next)
			synctest.Wait()
		}
	}

	h.advanceTo(end)
}

func (h *home) advanceTo(now time.Time) {
	h.clock.Advance(max(0, now.Sub(h.clock.Now())))
	synctest.Wait()
	h.receiver.Tick(h.clock.Now())
}

// do makes a request from a phone at home.
func (h *home) do(ctx context.Context, method, path, body string) *httptest.ResponseRecorder {
	request := httptest.NewRequestWithContext(ctx, method, "http://localhost"+path, strings.NewReader(body))
	request.RemoteAddr = "127.0.0.1:1234"
	answer := httptest.NewRecorder()
	h.handler.ServeHTTP(answer, request)

	return answer
}

// open begins a GET. The function that it returns hangs up, and gives what has been answered by then.
func (h *home) open(path string) (hangUp func() *httptest.ResponseRecorder) {
	ctx, cancel := context.WithCancel(h.t.Context())
	answered := make(chan *httptest.ResponseRecorder, 1)
	go func() { answered <- h.do(ctx, http.MethodGet, path, "") }()
	synctest.Wait()

	return func() *httptest.ResponseRecorder {
		cancel()
		return <-answered
	}
}

// get returns what a GET gives without any time passing.
func (h *home) get(path string) string {
	h.t.Helper()
	answer := h.open(path)()
	require.Equal(h.t, http.StatusOK, answer.Code, "%s: %s", path, answer.Body)

	return answer.Body.String()
}

// record starts a recording of a service, and returns the path below which the recording is played.
func (h *home) record(service string, length time.Duration) string {
	h.t.Helper()
	body := fmt.Sprintf(`{"service": %q, "end": %q}`, service, h.clock.Now().Add(length).Format(time.RFC3339Nano))
	answer := h.do(h.t.Context(), http.MethodPost, "/api/v1/recordings", body)
	require.Equal(h.t, http.StatusCreated, answer.Code, answer.Body)

	var recording struct{ ID string }
	require.NoError(h.t, json.Unmarshal(answer.Body.Bytes(), &recording))
	synctest.Wait()

	return "/recordings/" + recording.ID + "/"
}
