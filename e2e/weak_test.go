package e2e

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// without returns a capture that lacks the records for which lose is true.
func without(t *testing.T, capture []byte, lose func(n int) bool) string {
	t.Helper()
	kept := bytes.Clone(capture[:24])
	for n, rest := 0, capture[24:]; len(rest) > 0; n++ {
		size := 16 + int(binary.LittleEndian.Uint32(rest[8:]))
		if !lose(n) {
			kept = append(kept, rest[:size]...)
		}

		rest = rest[size:]
	}

	path := filepath.Join(t.TempDir(), "lossy.pcap")
	require.NoError(t, os.WriteFile(path, kept, 0o600))
	return path
}

func TestRaptorQRestoresAll(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "route-raptorq"))
	requireUnits(t, "route-raptorq", g.services(), g.getLive)
	require.Empty(t, g.input().Faults)
}

func TestTwoInputsFillEachOthersHoles(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"route-ksnv", "mmtp-ateme"} {
		capture := testkit.Corpus(t, "captures/"+name+".pcap")
		g := serveCapture(
			t,
			without(t, capture, func(n int) bool { return n%20 == 13 }),
			"--input",
			without(t, capture, func(n int) bool { return n%20 == 7 }),
		)

		requireUnits(t, name, g.services(), g.getLive)
	}
}

func TestSalvagedPicturesDecode(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, without(t, testkit.Corpus(t, "captures/route-ksnv.pcap"), func(n int) bool {
		return n%300 == 150
	}))
	frames := decodedFrames(t, g.url+"/live/"+g.services()[0].ID+"/stream.ts?pace=fast", "v")
	require.Greater(t, frames, 250)
	require.Less(t, frames, 720)
}

func TestARealSignatureIsShown(t *testing.T) {
	t.Parallel()
	roots := "--roots=" + testkit.CorpusPath(t, "sls/signed-2020")
	for want, args := range map[string][]string{"verified": {roots, "--strict-signatures"}, "unknown-root": nil} {
		services := getJSON[[]struct{ Signature struct{ State string } }](
			serveCapture(t, capturePath(t, "lls-signed"), args...),
			"/api/v1/services",
		)

		require.Equal(t, want, services[0].Signature.State)
	}

	g := serveCapture(t, capturePath(t, "route-gpac-number"), roots, "--strict-signatures")
	require.Equal(t, "unverified", g.services()[0].State)
	require.Equal(t, http.StatusForbidden, g.request(http.MethodGet, "/live/800-1001/manifest.mpd", "").status)
}
