package bench

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// BenchmarkMemory reads days of signal as fast as it comes, and compares resident memory
// with 30 MiB plus 1.25 times the live window.
func BenchmarkMemory(b *testing.B) {
	for name, options := range map[string]station.Options{
		"four-services-20-minutes": {Duration: 20 * time.Minute, Lineup: fourServices(lls.ProtocolROUTE)},
		"demo-week":                {Duration: 7 * 24 * time.Hour},
	} {
		b.Run(name, func(b *testing.B) {
			options.Start = time.Unix(1.8e9, 0)
			capture, pipe := io.Pipe()
			defer pipe.Close()
			url, pid := startProgram(b, capture, "--pace=fast")
			signal := station.New(options)
			_, err := pipe.Write(pcap.AppendHeader(nil, udp.LinkIPv4))
			var readings []float64
			var status struct{ WindowBytes float64 }
			for second := range int(options.Duration.Seconds()) {
				var records []byte
				for _, d := range signal.NextSecond() {
					records = pcap.AppendRecord(records, d.Time, d.AppendIP(nil))
				}

				require.NoError(b, err)
				// Each reading follows a minute of signal at ten times its pace, because the collector
				// needs time of its own.
				left := int(options.Duration.Seconds()/7) - 1 - second%int(options.Duration.Seconds()/7)
				_, err = pipe.Write(records)
				if left < 60 {
					time.Sleep(100 * time.Millisecond)
				}

				if left == 0 {
					readings = append(readings, mebibytes(b, pid, "VmRSS"))
					require.NoError(b, json.Unmarshal(get(b, url+"/api/v1/status"), &status))
				}
			}

			b.Logf("resident MiB after each seventh: %.1f", readings)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(status.WindowBytes/(1<<20), "window-MiB")
			b.ReportMetric(slices.Max(readings), "resident-MiB")
			b.ReportMetric(mebibytes(b, pid, "RssFile"), "program-file-MiB")
			b.ReportMetric(slices.Max(readings)/(30+1.25*status.WindowBytes/(1<<20)), "x-allowed")
		})
	}
}

func mebibytes(b *testing.B, pid int, field string) float64 {
	b.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	require.NoError(b, err)
	kibibytes, err := strconv.ParseFloat(string(regexp.MustCompile(field + `:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	require.NoError(b, err)
	return kibibytes / 1024
}
