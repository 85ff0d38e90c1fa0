package bench

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
)

const guideDays = 14

func guideCapture(b *testing.B, services int) []byte {
	b.Helper()
	capture, err := io.ReadAll(station.New(station.Options{
		Start:    time.Unix(1.8e9, 0),
		Duration: time.Second,
		Lineup:   station.LargeGuide(services, guideDays),
	}))

	require.NoError(b, err)
	return capture
}

// BenchmarkGuideIngest goes from packets to the disk.
func BenchmarkGuideIngest(b *testing.B) {
	for _, services := range []int{50, 100, 200} {
		b.Run(fmt.Sprint(services, "-services"), func(b *testing.B) {
			capture := guideCapture(b, services)
			for b.Loop() {
				url, stop := startGateway(b, bytes.NewReader(capture), b.TempDir())
				awaitInput(b, url, hasEnded)
				stop()
			}

			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*services), "ms/service")
		})
	}
}

// BenchmarkGuideGrid asks for three hours of 200 services over HTTP.
func BenchmarkGuideGrid(b *testing.B) {
	url, stop := startGateway(b, bytes.NewReader(guideCapture(b, 200)), "")
	defer stop()
	awaitInput(b, url, hasEnded)
	grid := func(day int) []byte {
		from := 1_800_000_000 + day%(guideDays-1)*86400
		return get(b, fmt.Sprintf("%s/api/v1/guide?from=%d&to=%d", url, from, from+3*3600))
	}

	var airings []any
	require.NoError(b, json.Unmarshal(grid(1), &airings))
	require.Len(b, airings, 200*6)
	var latencies []time.Duration
	for b.Loop() {
		started := time.Now()
		grid(len(latencies))
		latencies = append(latencies, time.Since(started))
	}

	reportLatencies(b, latencies)
}
