package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func TestARealFLUTESessionFromAnSDPFile(t *testing.T) {
	t.Parallel()
	description := filepath.Join(t.TempDir(), "flute.sdp")
	require.NoError(t, os.WriteFile(description,
		[]byte("v=0\nc=IN IP4 238.1.1.95\nm=application 40085 FLUTE/UDP 0\n"), 0o600))
	g := serveCapture(t, testkit.CorpusPath(t, "captures/flute.pcapng"), "--notification-sdp", description)
	require.Equal(t, "Hello World!\n", string(g.get("/notifications/files/hello_world.txt")))
	require.Empty(t, g.input().Faults)
}

func TestTheDemosNotifications(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=96s"))
	list := getJSON[[]struct {
		Type, MessageID int
		State           string
		Parts           []struct{ URL string }
	}](g, "/api/v1/notifications")

	require.Len(t, list, 2)
	require.Equal(t, []string{"active", "waiting"}, []string{list[0].State, list[1].State})
	require.Contains(t, string(g.get(list[1].Parts[0].URL)), "over RTP")
	require.Contains(t, string(g.request(http.MethodPost, "/notifications", "Type=2&NotificationType=200").body),
		`MessageID="2"`)
	push := `<RegistrationRequest DeliveryMode="Mixed"><DeviceAddress Type="MSISDN">1555</DeviceAddress>` +
		`</RegistrationRequest>`
	require.Equal(t, http.StatusNotAcceptable, g.request(http.MethodPost, "/notifications/register", push).status)
}

func TestTsharkReadsOurFLUTEAndRTP(t *testing.T) {
	t.Parallel()
	capture := stationCapture(t, "--duration=1s")
	dissect := func(filter string, fields ...string) []string {
		args := []string{
			"-n", "-r", capture, "-d", "udp.port==5020,alc", "-d", "udp.port==5022,rtp", "-d", "udp.port==5023,rtcp",
			"-Y", filter, "-T", "fields",
		}

		for _, field := range fields {
			args = append(args, "-e", field)
		}

		rows, _ := testkit.Run(t, nil, "tshark", args...)
		return strings.Split(strings.ReplaceAll(strings.TrimSpace(rows), "\t", " "), "\n")
	}

	flute := dissect(
		"alc && udp.port==5020",
		"rmt-lct.fsize.tsi",
		"rmt-lct.fsize.toi",
		"rmt-lct.tsi",
		"rmt-fec.encoding_id",
		"rmt-fec.fti.encoding_symbol_length",
		"rmt-fec.fti.max_source_block_length",
		"rmt-lct.toi",
		"rmt-fec.sbn",
		"rmt-fec.esi",
		"rmt-lct.flute_version",

		"rmt-lct.fdt_instance_id",
		"rmt-lct.hec.type",
	)

	require.Equal(t, []string{
		"2 2 7 0 500 2 0 0 0x00000000 2 0 192,193,64", "2 2 7 0 500 2 1 0 0x00000000   64",
		"2 2 7 0 500 2 2 0 0x00000000   64",
		"2 2 7 0 500 2 3 0 0x00000000   64", "2 2 7 0 500 2 3 0 0x00000001   64",
	}, flute)

	stream := dissect("rtp", "rtp.timestamp", "rtp.version", "rtp.p_type", "rtp.ssrc", "rtp.payload")
	stamp, _, _ := strings.Cut(stream[0], " ")
	require.Len(t, stream, 2)
	// Type 200, id 2, version 0, launch, NPF 4, compressed, first fragment, four words, launch_time.
	require.Contains(t, stream[0], " 2 100 0x30003000 00c8000200021104"+"0304")
	require.Equal(t, []string{"200 0x30003000 " + stamp},
		dissect("rtcp", "rtcp.pt", "rtcp.senderssrc", "rtcp.timestamp.rtp"))
}
