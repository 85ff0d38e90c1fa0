package bench

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// program is the released build, which some figures must be measured on from outside.
func program(b *testing.B) string {
	b.Helper()
	path, err := filepath.Abs("../bin/atsc3gw")
	require.NoError(b, err)
	require.FileExists(b, path, "run make build first")
	return path
}

// startProgram runs serve on a capture from a pipe, or on the input that args name.
func startProgram(b *testing.B, capture io.Reader, args ...string) (url string, pid int) {
	b.Helper()
	if capture != nil {
		args = append(args, "--input=-")
	}

	cmd := exec.CommandContext(b.Context(), program(b), append([]string{
		"serve", "--listen=127.0.0.1:0", "--no-mdns", "--max-conversions=0", "--data-dir", b.TempDir(),
	},
		args...)...)

	cmd.Stdin = capture
	cmd.WaitDelay = time.Second
	stdout, err := cmd.StdoutPipe()
	require.NoError(b, errors.Join(err, cmd.Start()))
	b.Cleanup(func() { _ = cmd.Wait() }) // the context has killed it
	line, err := bufio.NewReader(stdout).ReadString('\n')
	require.NoError(b, err)
	_, url, _ = strings.Cut(line, "Open ")
	return strings.TrimSuffix(url, "/\n"), cmd.Process.Pid
}

// cpuTime sums a process's threads, to the nanosecond.
func cpuTime(b *testing.B, pid int) (total time.Duration) {
	b.Helper()
	paths, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	require.NoError(b, err)
	for _, path := range paths {
		var running time.Duration
		text, _ := os.ReadFile(path) // a thread may have ended
		_, _ = fmt.Sscan(string(text), &running)
		total += running
	}

	require.Positive(b, total)
	return total
}

// fourServices is 26 Mbit/s in segments of two seconds.
func fourServices(protocol lls.Protocol) station.Lineup {
	return station.Load(protocol, 4, 6_400_000, 2)
}

// onAir returns a signal from now on, each packet at its time.
func onAir(b *testing.B, lineup station.Lineup) io.Reader {
	b.Helper()
	capture, pipe := io.Pipe()
	b.Cleanup(func() { _ = capture.Close() })
	go func() {
		_, err := pipe.Write(pcap.AppendHeader(nil, udp.LinkIPv4))
		signal := station.New(station.Options{Start: time.Now(), Lineup: lineup})
		for err == nil {
			for _, d := range signal.NextSecond() {
				time.Sleep(time.Until(d.Time))
				_, err = pipe.Write(pcap.AppendRecord(nil, d.Time, d.AppendIP(nil)))
			}
		}
	}()

	return capture
}

// latestSegment returns the URL of the first service's latest video segment, and how many ticks it lasts.
func latestSegment(b *testing.B, url string) (folder string, time, duration uint64) {
	b.Helper()
	root, err := xmldoc.Parse(get(b, url+"/live/3000-1/manifest.mpd"))
	require.NoError(b, err)
	template := root.First("Period", "AdaptationSet", "Representation", "SegmentTemplate")
	s := template.First("SegmentTimeline", "S")
	duration = xmldoc.Uint[uint64](s, "d")
	return url + "/live/3000-1/" +
		path.Dir(template.Get("media")), xmldoc.Uint[uint64](s, "t") + duration*xmldoc.Uint[uint64](s, "r"), duration
}
