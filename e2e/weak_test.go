package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func TestRaptorQRestoresAll(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "route-raptorq"))
	requireUnits(t, "route-raptorq", g.services(), g.getLive)
	require.Empty(t, g.input().Faults)
}

func TestTwoInputsFillEachOthersHoles(t *testing.T) {
	t.Parallel()
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		g := serveTwoLossyCopies(t, readFile(t, oneChannel(t, protocol, 10)))
		require.Equal(t, stationUnits(t, protocol, 10), deliveredByAll(t, g.services(), g.getLive))
	}
}

func TestTwoInputsFillEachOthersHolesInRealCaptures(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"route-ksnv", "mmtp-ateme"} {
		g := serveTwoLossyCopies(t, testkit.Corpus(t, "captures/"+name+".pcap"))
		requireUnits(t, name, g.services(), g.getLive)
	}
}

// serveTwoLossyCopies gives a gateway two inputs, each of which lacks another twentieth of a capture.
func serveTwoLossyCopies(t *testing.T, capture []byte) *gateway {
	t.Helper()
	first := without(t, capture, func(n int, _ []byte) bool { return n%20 == 13 })
	second := without(t, capture, func(n int, _ []byte) bool { return n%20 == 7 })

	return serveCapture(t, first, "--input", second)
}

func TestSalvagedPicturesDecode(t *testing.T) {
	t.Parallel()
	requireSalvage(t, readFile(t, oneChannel(t, lls.ProtocolROUTE, 24)), 720)
}

func TestSalvagedPicturesOfKSNVDecode(t *testing.T) {
	t.Parallel()
	requireSalvage(t, testkit.Corpus(t, "captures/route-ksnv.pcap"), 720)
}

// requireSalvage loses a packet in 300, after which ffmpeg must decode what is left without an error.
func requireSalvage(t *testing.T, capture []byte, sent int) {
	t.Helper()
	g := serveCapture(t, without(t, capture, func(n int, _ []byte) bool { return n%300 == 150 }))
	frames := decodedFrames(t, g.url+"/live/"+g.services()[0].ID+"/stream.ts?pace=fast", "v")
	require.Greater(t, frames, 250)
	require.Less(t, frames, sent)
}

func TestARealSignatureIsShown(t *testing.T) {
	t.Parallel()
	roots := "--roots=" + testkit.CorpusPath(t, "sls/signed-2020")
	for want, args := range map[string][]string{
		"verified":     {roots},
		"unknown-root": nil,
		// The laboratory's SLT has bsid 0, which its certificate does not list.
		"invalid": {roots, "--strict-signatures"},
	} {
		g := serveCapture(t, capturePath(t, "lls-signed"), args...)
		services := getJSON[[]struct{ Signature struct{ State string } }](g, "/api/v1/services")
		require.Equal(t, want, services[0].Signature.State)
	}
}

func TestStrictModeRefusesAnUnsignedChannel(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, oneChannel(t, lls.ProtocolROUTE, 3), "--strict-signatures")
	require.Equal(t, "unverified", g.services()[0].State)
	require.Equal(t, http.StatusForbidden, g.request(http.MethodGet, "/live/3000-1/manifest.mpd", "").status)
}
