package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func TestErrorsNameTheCause(t *testing.T) {
	t.Parallel()
	withoutSLT := readFile(t, without(t, readFile(t, oneChannel(t, lls.ProtocolROUTE, 1)), isLLS))

	for want, c := range map[string]struct{ stdin, args string }{
		"it is empty":                     {"", "inspect -"},
		"it is text":                      {"hello", "inspect -"},
		"it is gzip around text/html":     {string(gz.Deflate([]byte("<html>"))), "inspect -"},
		"it is an MPEG transport stream":  {strings.Repeat("G"+strings.Repeat("\x00", 187), 3), "inspect -"},
		"ROUTE or FLUTE without the SLT":  {string(withoutSLT), "inspect -"},
		"no such file":                    {"", "serve --listen 127.0.0.1:0 --input missing.pcap"},
		"a folder, not a capture":         {"", "inspect ."},
		"no network interface is named":   {"", "serve --listen 127.0.0.1:0 --input udp://missing0"},
		`unknown kind of input "rtsp"`:    {"", "serve --listen 127.0.0.1:0 --input rtsp://localhost"},
		"--timeshift must be between":     {"", "demo --timeshift 0s"},
		"--pace must be one of":           {"", "demo --pace slow"},
		"--capture needs --out udp://":    {"", "transmit --out - --capture x"},
		"--loss must be at least 0 and b": {"", "transmit --out - --loss NaN"},
	} {
		_, stderr, err := run([]byte(c.stdin), strings.Fields(c.args)...)
		require.Error(t, err, c.args)
		require.Contains(t, stderr, want)
	}
}

func TestCaptureCutShortGivesAllItHolds(t *testing.T) {
	t.Parallel()
	capture, err := os.ReadFile(stationCapture(t, "--duration=6s"))
	require.NoError(t, err)
	zipped := gz.Deflate(capture)
	for _, cut := range [][]byte{capture[:len(capture)-100], zipped[:len(zipped)-100]} {
		report := mustRun(t, cut, "inspect", "-")
		require.Contains(t, report, "Warning: the capture is cut short")
		require.Regexp(t, `tsi 10 +video +avc1.4D401E +640x360 +\d+ kbit/s +[56] segments`, report)
	}
}

func TestFlagsFromTheEnvironment(t *testing.T) {
	t.Setenv("ATSC3GW_INPUT", stationCapture(t, "--duration=3s"))
	t.Setenv("ATSC3GW_PACE", "fast")
	g := start(t, "serve")
	g.await("the capture's end", func() bool { return g.input().State == "ended" })
	require.Equal(t, "ended", g.services()[0].State)
}

func TestRepeatingFaultsAreSummarised(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--loss=5"), "--log-format=json")
	g.stop()
	require.Regexp(t, `"msg":"object incomplete".*"service":"3000-1","times":\d+`, g.log.String())
	require.LessOrEqual(t, strings.Count(g.log.String(), `"msg":"object incomplete"`), 8)
}
