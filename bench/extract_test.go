package bench

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// BenchmarkExtract compares the CPU time of extract with that of cp, both to tmpfs.
func BenchmarkExtract(b *testing.B) {
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		b.Run(protocol.String(), func(b *testing.B) {
			capture := filepath.Join(b.TempDir(), "capture.pcap")
			out := filepath.Join(memoryFolder(b), "out")
			data, err := io.ReadAll(station.New(station.Options{
				Start:    time.Unix(1.8e9, 0),
				Duration: 78 * time.Second,
				Lineup:   fourServices(protocol),
			}))

			require.NoError(b, errors.Join(err, os.WriteFile(capture, data, 0o600)))
			timed := func(name string, args ...string) float64 {
				cmd := exec.CommandContext(b.Context(), name, args...)
				require.NoError(b, errors.Join(cmd.Run(), os.RemoveAll(out)))
				return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
			}

			var own, copying float64
			for b.Loop() {
				own += timed(program(b), "extract", capture, out)
				copying += timed("cp", capture, out)
			}

			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(len(data))/1e6, "MB")
			b.ReportMetric(own/float64(b.N), "cpu-s")
			b.ReportMetric(own/copying, "x-cp")
		})
	}
}

func memoryFolder(b *testing.B) string {
	b.Helper()
	dir, err := os.MkdirTemp("/dev/shm", "atsc3gw")
	require.NoError(b, err)
	b.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}
