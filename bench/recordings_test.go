package bench

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/manifest"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// BenchmarkLongWindow asks a window with a new Period every few seconds for what a reader needs of it. The snapshot
// is all that happens under reception's lock.
func BenchmarkLongWindow(b *testing.B) {
	for _, depth := range []time.Duration{30 * time.Second, 36 * time.Minute, 6 * time.Hour} {
		air := broadcast.New(b, nil, depth)
		air.Lose = func(d *udp.Datagram) bool { return d.Dst.Port() == 5001 || d.Dst.Port() == 5003 }
		air.Play(depth)
		service := air.Service(broadcast.Periods)
		b.Run(fmt.Sprint("snapshot-", depth), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				service.Source().Peek(playback.Newest)
			}
		})

		b.Run(fmt.Sprint("new-snapshot-", depth), func(b *testing.B) {
			const seconds = 200

			var total time.Duration
			for range seconds {
				air.Play(time.Second)
				began := time.Now()
				service.Source().Peek(playback.Newest)
				total += time.Since(began)
			}

			b.ReportMetric(float64(total/seconds), "ns/op")
		})

		b.Run(fmt.Sprint("manifest-", depth), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				manifest.Write(air.Window(broadcast.Periods), manifest.URLs{})
			}

			b.ReportMetric(float64(len(air.Window(broadcast.Periods).Periods)), "Periods")
		})
	}
}

// BenchmarkRecordings receives 26 Mbit/s in two gateways at once, of which one records all four services.
func BenchmarkRecordings(b *testing.B) {
	const (
		warmUp   = 40 * time.Second
		interval = 20 * time.Second
		readings = 5
	)

	_, idle := startProgram(b, onAir(b, fourServices(lls.ProtocolROUTE)))
	url, busy := startProgram(b, onAir(b, fourServices(lls.ProtocolROUTE)))
	time.Sleep(4 * time.Second)
	for n := 1; n <= 4; n++ {
		body := fmt.Sprintf(`{"service": "3000-%d", "end": %q}`, n, time.Now().Add(time.Hour).Format(time.RFC3339))
		request, err := http.NewRequestWithContext(b.Context(), http.MethodPost, url+"/api/v1/recordings",
			strings.NewReader(body))
		require.NoError(b, err)
		answer, err := http.DefaultClient.Do(request)
		require.NoError(b, err)
		require.NoError(b, answer.Body.Close())
		require.Equal(b, http.StatusCreated, answer.StatusCode)
	}

	time.Sleep(warmUp)
	extra := func() time.Duration { return cpuTime(b, busy) - cpuTime(b, idle) }
	before := extra()
	var resident []float64
	for range readings {
		time.Sleep(interval)
		resident = append(resident, mebibytes(b, busy, "VmRSS"))
	}

	var space struct{ UsedBytes float64 }
	require.NoError(b, json.Unmarshal(get(b, url+"/api/v1/space"), &space))
	b.Logf("resident MiB: %.1f, and without recordings %.1f", resident, mebibytes(b, idle, "VmRSS"))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*(extra()-before).Seconds()/(readings*interval).Seconds(), "added-%-of-a-core")
	b.ReportMetric(space.UsedBytes/1e6, "recorded-MB")
}
