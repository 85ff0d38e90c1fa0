// Package bench measures the figures in docs/performance.md.
package bench

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/app/gateway"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

// startGateway runs a gateway in this process on a capture that is read as fast as it comes.
func startGateway(b *testing.B, capture io.Reader, dataDir string) (url string, stop func()) {
	b.Helper()
	g, err := gateway.New(gateway.Config{
		Clock:     clock.Wall{},
		Log:       slog.New(slog.DiscardHandler),
		Stdin:     capture,
		Inputs:    []string{"-"},
		Timeshift: 30 * time.Second,
		DataDir:   dataDir,
	})

	require.NoError(b, err)
	listener, err := new(net.ListenConfig).Listen(b.Context(), "tcp", "127.0.0.1:0")
	require.NoError(b, err)
	ctx, cancel := context.WithCancel(b.Context())
	done := make(chan error, 1)
	go func() { done <- g.Run(ctx, listener) }()
	return "http://" + listener.Addr().String(), func() {
		cancel()
		require.NoError(b, <-done)
	}
}

func get(b *testing.B, url string) []byte {
	b.Helper()
	request, err := http.NewRequestWithContext(b.Context(), http.MethodGet, url, http.NoBody)
	require.NoError(b, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(b, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(b, err)
	require.Equal(b, http.StatusOK, response.StatusCode, "%s: %s", url, body[:min(len(body), 200)])
	return body
}

type inputStatus struct {
	State            string
	Packets, Dropped int
}

func awaitInput(b *testing.B, url string, done func(inputStatus) bool) inputStatus {
	b.Helper()
	for range time.Tick(2 * time.Millisecond) {
		var status struct{ Inputs []inputStatus }
		require.NoError(b, json.Unmarshal(get(b, url+"/api/v1/status"), &status))
		require.NotEqual(b, "failed", status.Inputs[0].State)
		if done(status.Inputs[0]) {
			return status.Inputs[0]
		}
	}

	return inputStatus{}
}

func hasEnded(s inputStatus) bool { return s.State == "ended" }

func reportLatencies(b *testing.B, latencies []time.Duration) {
	b.Helper()
	slices.Sort(latencies)
	b.ReportMetric(latencies[len(latencies)/2].Seconds()*1000, "p50-ms")
	b.ReportMetric(latencies[len(latencies)*99/100].Seconds()*1000, "p99-ms")
	b.ReportMetric(0, "ns/op")
}
