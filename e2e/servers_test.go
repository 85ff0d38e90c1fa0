package e2e

import (
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

// decodeStream has ffmpeg decode a transport stream, which must give no warning.
func decodeStream(t *testing.T, input []byte, args ...string) (pictures, sounds int) {
	t.Helper()
	stdout, stderr := testkit.Run(t, input, "ffmpeg", append(append([]string{"-v", "warning"}, args...),
		"-map", "0:v", "-map", "0:a:0", "-fps_mode", "passthrough", "-c:v", "wrapped_avframe", "-f", "framecrc",
		"-")...)
	require.Empty(t, stderr)
	return strings.Count(stdout, "\n0,"), strings.Count(stdout, "\n1,")
}

// requireContinuity checks what ffmpeg reports only at its debug level.
func requireContinuity(t *testing.T, stream []byte) {
	t.Helper()
	counters := map[int]byte{}
	for ; len(stream) > 0; stream = stream[188:] {
		pid := int(stream[1]&0x1f)<<8 | int(stream[2])
		counter := stream[3] & 0x0f
		before, seen := counters[pid]
		if stream[0] != 0x47 || (seen && counter != (before+stream[3]>>4&1)&0x0f) {
			require.FailNow(t, "the stream is broken", "PID %d, %d bytes before the end", pid, len(stream))
		}

		counters[pid] = counter
	}
}

func TestFiveMinutesOfTransportStream(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=301s"), "--timeshift=10m")
	for id, name := range map[string]string{"3000-1": "2.1 Pattern", "3000-3": "4.1 MMTP"} {
		stream := g.get("/live/" + id + "/stream.ts?pace=fast")
		requireContinuity(t, stream)
		pictures, sounds := decodeStream(t, stream, "-i", "-")
		require.Equal(t, 301*30, pictures)
		require.InDelta(t, 301*48000/1024, sounds, 2)
		described, _ := testkit.Run(t, nil, "ffprobe", "-v", "error", "-show_entries", "program_tags=service_name",
			g.url+"/live/"+id+"/stream.ts?pace=fast")
		require.Contains(t, described, name)
	}
}

func TestTransportStreamAcrossHolesAndPeriods(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=40s", "--loss=0.01"), "--timeshift=10m")
	stream := g.get("/live/3000-2/stream.ts?pace=fast")
	requireContinuity(t, stream)
	packets, _ := testkit.Run(t, stream, "ffprobe", "-v", "error", "-select_streams", "v", "-show_entries",
		"packet=dts,flags", "-of", "csv=p=0", "-")
	times := regexp.MustCompile(`(\d+),(K?)`).FindAllStringSubmatch(packets, -1)
	require.Equal(t, "K", times[0][2])
	require.Greater(t, len(times), 400)
	previous := -1
	for _, match := range times {
		dts, _ := strconv.Atoi(match[1])
		require.Greater(t, dts, previous)
		previous = dts
	}
}

func TestLiveTransportStream(t *testing.T) {
	t.Parallel()
	g := start(t, "demo")
	g.await("the channel", func() bool {
		return g.request(http.MethodHead, "/live/3000-3/stream.ts", "").status == http.StatusOK
	})
	pictures, _ := decodeStream(t, nil, "-nostdin", "-t", "7", "-i", g.url+"/live/3000-3/stream.ts")
	require.InDelta(t, 210, pictures, 5)
}

func TestTheLineupMatchesTheGuide(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=6s"))
	playlist := string(g.get("/playlist.m3u"))
	guide := string(g.get("/xmltv.xml"))
	ids := regexp.MustCompile(`tvg-id="([^"]+)"`).FindAllStringSubmatch(playlist, -1)
	require.Len(t, ids, 3, "the encrypted channel and the guide are left out")
	for _, id := range ids {
		require.Contains(t, guide, `<channel id="`+id[1]+`"`)
	}

	lineup := getJSON[[]hdhr.Channel](g, "/lineup.json")
	require.Len(t, lineup, 3)
	require.Equal(t, hdhr.Channel{GuideNumber: "2.1", GuideName: "Pattern", URL: g.url + "/live/3000-1/stream.ts"},
		lineup[0])
	require.Contains(t, playlist, ",Pattern\n"+lineup[0].URL+"\n")
}
