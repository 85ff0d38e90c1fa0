package bench

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
)

// BenchmarkServeSegment has wrk fetch one segment from the gateway and from nginx in turn.
func BenchmarkServeSegment(b *testing.B) {
	url, _ := startProgram(b,
		station.New(station.Options{
			Start:    time.Unix(1.8e9, 0),
			Duration: 6 * time.Second,
			Lineup:   fourServices(lls.ProtocolROUTE),
		}),
		"--pace=fast")

	awaitInput(b, url, hasEnded)
	folder, at, _ := latestSegment(b, url)
	segment := fmt.Sprintf("%s/%d.m4s", folder, at)
	dir := b.TempDir()
	inMemory := memoryFolder(b)
	for _, folder := range []string{dir, inMemory} {
		require.NoError(b, os.WriteFile(filepath.Join(folder, "segment"), get(b, segment), 0o600))
	}

	other := testkit.StartNginx(b, func(address string) string {
		return fmt.Sprintf(
			"sendfile on; tcp_nopush on; server { listen %s; root %s; location /tmpfs/ { alias %s/; } }",
			address,
			dir,
			inMemory,
		)
	})

	rate := func(url string) float64 {
		report, _ := testkit.Run(b, nil, "wrk", "-t2", "-c32", "-d4s", url)
		require.NotContains(b, report, "Non-2xx")
		requests, err := strconv.ParseFloat(regexp.MustCompile(`Requests/sec:\s*(\S+)`).FindStringSubmatch(report)[1],
			64)
		require.NoError(b, err)
		return requests
	}

	var own, nginx, fromTmpfs float64
	for range 3 {
		own += rate(segment)
		nginx += rate(other + "/segment")
		fromTmpfs += rate(other + "/tmpfs/segment")
	}

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(own/3, "requests/s")
	b.ReportMetric(own/nginx, "x-nginx")
	b.ReportMetric(own/fromTmpfs, "x-nginx-on-tmpfs")
}

// BenchmarkLastPacketToSegment times a segment's last packet to the last byte of a request that waits for it.
func BenchmarkLastPacketToSegment(b *testing.B) {
	f, url := startFed(b, station.Options{
		Start:  time.Unix(1.8e9, 0),
		Lineup: station.Load(lls.ProtocolROUTE, 1, 6_400_000, 2),
	})

	isLast := func(frame pcap.Packet) bool {
		var p lct.Packet
		return p.Parse(frame.Data[42:]) == nil && p.TSI == 10 && p.Codepoint == lct.CodepointSegment && p.CloseObject
	}

	for range 3 {
		f.feed(f.until(isLast))
	}

	awaitInput(b, url, func(s inputStatus) bool { return s.Packets == f.sent })
	<-time.After(50 * time.Millisecond)
	folder, at, duration := latestSegment(b, url)
	var latencies []time.Duration
	for range 500 {
		last := f.until(isLast)
		served := make(chan time.Time)
		at += duration
		go func() {
			request, _ := http.NewRequestWithContext(b.Context(), http.MethodGet,
				fmt.Sprintf("%s/%d.m4s", folder, at), http.NoBody)
			if response, err := http.DefaultClient.Do(request); assert.NoError(b, err) {
				_, _ = io.Copy(io.Discard, response.Body)
				assert.Equal(b, http.StatusOK, response.StatusCode, response.Body.Close())
			}

			served <- time.Now()
		}()

		<-time.After(10 * time.Millisecond)
		sent := time.Now()
		f.feed(last)
		latencies = append(latencies, (<-served).Sub(sent))
	}

	reportLatencies(b, latencies)
}
