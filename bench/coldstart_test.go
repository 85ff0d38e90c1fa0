package bench

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// coldGateway is a gateway that has had no packet yet.
type coldGateway struct {
	url string
	air *io.PipeWriter
}

func startCold(b *testing.B) coldGateway {
	b.Helper()
	capture, air := io.Pipe()
	b.Cleanup(func() { _ = air.Close() })
	url, _ := startProgram(b, capture, "--max-conversions=4")
	<-time.After(2 * time.Second) // it looks at its ffmpeg

	return coldGateway{url: url, air: air}
}

// tuneIn has the gateway play a capture at its own pace, and returns the time of the first packet.
func (g coldGateway) tuneIn(capture []byte) time.Time {
	go func() { _, _ = g.air.Write(capture) }() // the benchmark may end first
	return time.Now()
}

func ksnv(b *testing.B) []byte {
	b.Helper()
	capture, err := os.ReadFile(testkit.CorpusPath(b, "captures/route-ksnv.pcap"))
	require.NoError(b, err)

	return capture
}

// BenchmarkColdStream times stream.ts from KSNV's first packet. The ffmpeg must decode AC-4.
func BenchmarkColdStream(b *testing.B) {
	const (
		picturePID, soundPID = 0x100, 0x101
		// A frame of silence makes a far smaller PES packet than one of sound.
		silenceSize = 100
	)

	g := startCold(b)
	began := g.tuneIn(ksnv(b))
	awaitInput(b, g.url, func(s inputStatus) bool { return s.Packets > 0 })

	request, err := http.NewRequestWithContext(b.Context(), http.MethodGet, g.url+"/live/50-5004/stream.ts", nil)
	require.NoError(b, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(b, err)
	defer response.Body.Close()

	first := map[int]time.Duration{}
	for packet := make([]byte, 188); first[soundPID] == 0 || first[picturePID] == 0; {
		_, err := io.ReadFull(response.Body, packet)
		require.NoError(b, err)

		pid := int(packet[1]&0x1f)<<8 | int(packet[2])
		_, header, isSound := bytes.Cut(packet, []byte{0, 0, 1, 0xc0})
		isAudible := isSound && len(header) > 1 && int(header[0])<<8|int(header[1]) > silenceSize
		if first[pid] == 0 && (pid == picturePID || isAudible) {
			first[pid] = time.Since(began)
		}
	}

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(first[picturePID].Seconds(), "picture-s")
	b.ReportMetric(first[soundPID].Seconds(), "sound-s")
}

// BenchmarkColdPage has coldstart.js time the page from a channel's first packet.
func BenchmarkColdPage(b *testing.B) {
	for _, signal := range []struct {
		name, id, seconds string
		capture           func(*testing.B) []byte
	}{
		{name: "route", id: "3000-1", seconds: "20", capture: captureOf(load(lls.ProtocolROUTE))},
		{name: "mmtp", id: "3000-1", seconds: "20", capture: captureOf(load(lls.ProtocolMMTP))},
		{name: "converted-sound", id: "3000-1", seconds: "20", capture: captureOf(withForeignSound(b))},
		{name: "ksnv", id: "50-5004", seconds: "5", capture: ksnv},
	} {
		for _, engine := range []string{"dash", "hls"} {
			b.Run(signal.name+"-"+engine, func(b *testing.B) {
				timePage(b, signal.capture(b), signal.id, engine, signal.seconds)
			})
		}
	}
}

func load(protocol lls.Protocol) station.Lineup { return station.Load(protocol, 1, 6_400_000, 2) }

// captureOf returns a function that makes half a minute of a lineup, from the start of a segment.
func captureOf(lineup station.Lineup) func(*testing.B) []byte {
	return func(*testing.B) []byte {
		signal := station.New(station.Options{Start: time.Unix(1.8e9, 0), Lineup: lineup})
		capture := pcap.AppendHeader(nil, udp.LinkIPv4)
		for range 30 {
			for _, d := range signal.NextSecond() {
				capture = pcap.AppendRecord(capture, d.Time, d.AppendIP(nil))
			}
		}

		return capture
	}
}

func timePage(b *testing.B, capture []byte, args ...string) {
	b.Helper()
	g := startCold(b)
	script := exec.CommandContext(b.Context(), "node", append([]string{"coldstart.js", g.url}, args...)...)
	script.Stderr = os.Stderr
	out, err := script.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, script.Start())

	lines := bufio.NewScanner(out)
	require.True(b, lines.Scan(), "the page is open")
	began := g.tuneIn(capture)
	require.True(b, lines.Scan(), "the page has played")
	var seen struct{ FirstFrame, Frozen int64 }
	require.NoError(b, json.Unmarshal(lines.Bytes(), &seen))
	require.NoError(b, script.Wait())

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(time.UnixMilli(seen.FirstFrame).Sub(began).Seconds(), "first-frame-s")
	b.ReportMetric(float64(seen.Frozen)/1000, "frozen-s")
}
