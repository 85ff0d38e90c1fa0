package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func foreignCapture(t *testing.T, seconds time.Duration) string {
	t.Helper()
	lineup, err := station.Clips(testkit.ForeignClips(t))
	require.NoError(t, err)
	return writeCapture(t, station.Options{Start: time.Unix(1.8e9, 0), Duration: seconds, Lineup: lineup})
}

func writeCapture(t *testing.T, options station.Options) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "station.pcap"))
	require.NoError(t, err)
	defer file.Close()
	_, err = file.ReadFrom(station.New(options))
	require.NoError(t, err)
	return file.Name()
}

func (g *gateway) representation(name string) representation {
	const id = "3000-1"
	all := parseManifest(g.t, g.getLive(id+"/manifest.mpd")).Periods[0].Representations
	at := slices.IndexFunc(all, func(r representation) bool { return r.ID == name })
	require.GreaterOrEqual(g.t, at, 0, name)
	return all[at]
}

func (g *gateway) conversions() int {
	return getJSON[struct{ Conversions int }](g, "/api/v1/status").Conversions
}

// awaitProbe waits until conversions are offered. On a busy machine the first manifest can come before that.
func (g *gateway) awaitProbe() {
	g.await("the probe of ffmpeg", func() bool {
		status := getJSON[struct{ FFmpeg struct{ Formats []string } }](g, "/api/v1/status")
		return len(status.FFmpeg.Formats) > 0
	})
}

// onsets returns when each flash or beep of a track begins, in seconds after the station's start.
func (g *gateway) onsets(name, filter string) (times []float64) {
	r := g.representation(name)
	file := g.getLive("3000-1/" + r.Template.Init)
	names, _ := r.segments()
	for _, name := range names {
		file = append(file, g.getLive("3000-1/"+name)...)
	}

	_, log := testkit.Run(g.t, file, "ffmpeg", "-copyts", "-itsoffset", "-1800000000", "-i", "-", "-lavfi", filter,
		"-f", "null", "-")
	for _, found := range regexp.MustCompile(`(?:black|silence)_end: ?([0-9.]+)`).FindAllStringSubmatch(log, 5) {
		at, err := strconv.ParseFloat(found[1], 64)
		require.NoError(g.t, err)
		times = append(times, at)
	}

	require.Len(g.t, times, 5, log)
	return times
}

func TestConversionsStayInSync(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, foreignCapture(t, 8*time.Second))
	require.Equal(t, http.StatusOK,
		g.request(http.MethodHead, "/live/3000-1/"+g.representation("video-h264").Template.Init, "").status)
	require.Zero(t, g.conversions(), "neither a manifest nor HEAD starts one")

	// The original is no measure for the picture, because ffmpeg shows it late by its negative offsets.
	flashes := []float64{0.5, 1.5, 2.5, 3.5, 4.5}
	require.InDeltaSlice(t, flashes, g.onsets("video-h264", "blackdetect=0.1"), 0.002)
	require.InDeltaSlice(t, g.onsets("audio", "silencedetect=-20dB:0.1"),
		g.onsets("audio-aac", "silencedetect=-20dB:0.1"), 0.005)

	master := string(g.getLive("3000-1/master.m3u8"))
	for _, codecs := range []string{
		`"hvc1.1.6.L30.90,ec-3"`,
		`"hvc1.1.6.L30.90,mp4a.40.2"`,
		`"avc1.640020,mp4a.40.2"`,
	} {
		require.Contains(t, master, "CODECS="+codecs)
	}

	url := g.services()[0].URLs["hls"]
	formats, _ := testkit.Run(t, nil, "ffprobe", "-v", "error", "-show_entries", "stream=codec_tag_string", "-of",
		"csv", url)
	require.Contains(t, formats, "hvc1")
	require.Equal(t, 240, decodedFrames(t, url, "v:0"))
	require.Equal(t, 240, decodedFrames(t, url, "v:1"))
}

// children returns the ids of the gateway's own processes.
func (g *gateway) children() (ids []int) {
	paths, err := filepath.Glob("/proc/[0-9]*/stat")
	require.NoError(g.t, err)
	for _, path := range paths {
		stat, _ := os.ReadFile(path)
		var id, parent int
		var name, state string
		_, err := fmt.Sscan(string(stat), &id, &name, &state, &parent)
		if err == nil && parent == g.cmd.Process.Pid {
			ids = append(ids, id)
		}
	}

	return ids
}

func TestConversionIsSharedCappedAndRestarted(t *testing.T) {
	t.Parallel()
	g := start(t, "serve", "--max-conversions=1", "--input", foreignCapture(t, time.Minute))
	g.awaitProbe()
	g.await("some segments", func() bool {
		s := g.services()
		return len(s) > 0 && len(s[0].Tracks) == 2 && s[0].Tracks[1].Segments > 2
	})

	fetchNext := func() string {
		r := g.representation("video-h264")
		_, next := r.segments()
		require.NotEmpty(t, g.getLive("3000-1/"+next))
		return next
	}

	name := fetchNext()
	first := g.children()
	require.Len(t, first, 1)
	before := g.getLive("3000-1/" + name)
	require.Equal(t, first, g.children(), "a second viewer shares it")

	sound := g.representation("audio-aac")
	sounds, _ := sound.segments()
	refused := g.request(http.MethodGet, "/live/3000-1/"+sounds[0], "")
	require.Equal(t, http.StatusServiceUnavailable, refused.status)
	require.Contains(t, string(refused.body), "--max-conversions")

	require.NoError(t, syscall.Kill(first[0], syscall.SIGKILL))
	fetchNext()
	require.NotEqual(t, first, g.children())
	require.Equal(t, before, g.getLive("3000-1/"+name))
	g.await("the idle process to stop", func() bool { return len(g.children()) == 0 })
}

func TestKSNVsCaptionsAsWebVTT(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "route-ksnv"))
	master := string(g.getLive("50-5004/master.m3u8"))
	playlist := g.getLive("50-5004/" + regexp.MustCompile(`TYPE=SUBTITLES.*URI="(.*)"`).FindStringSubmatch(master)[1])
	third := regexp.MustCompile(`\.\./(.*\.vtt)`).FindAllSubmatch(playlist, -1)[2][1]
	require.Equal(t,
		fmt.Sprintf("WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:%d,LOCAL:00:00:00.000\n\n00:00:00.000 --> 00:00:02.002\n",
			1593730462324*90%(1<<33))+
			"SO BACK DOWN TEMPERATURES, AFTER\nTHE BREAK HOW RAPID 21 SAVAGE\nUSES WHAT HE\n",
		string(g.getLive("50-5004/"+string(third))))

	require.Regexp(t, `CODECS="avc1.640020",SUB`, master, "a variant without the sound that nothing decodes")
}

func TestHLSKeepsItsNumbersAcrossHolesAndPeriods(t *testing.T) {
	t.Parallel()
	capture := writeCapture(t, station.Options{Start: stationStart, Duration: 40 * time.Second, Loss: 0.1})
	whole := serveCapture(t, capture, "--timeshift=1m")
	recent := serveCapture(t, capture, "--timeshift=15s")

	for id, want := range map[string]string{"3000-1": "#EXTINF:", "3000-2": "#EXT-X-DISCONTINUITY\n#EXT-X-MAP:"} {
		var all strings.Builder
		for _, name := range regexp.MustCompile(`hls/[\w.-]+\.m3u8`).
			FindAllString(string(recent.getLive(id+"/master.m3u8")), -1) {
			playlist := string(whole.getLive(id + "/" + name))
			all.WriteString(playlist)
			for _, segment := range regexp.MustCompile(`\.\./([^"\n]*)`).FindAllStringSubmatch(playlist, -1) {
				whole.getLive(id + "/" + segment[1])
			}

			// The shorter window has dropped the start, and must number what is left as the longer one does.
			left := numberedSegments(t, string(recent.getLive(id+"/"+name)))
			require.NotEmpty(t, left)
			require.Less(t, len(left), len(numberedSegments(t, playlist)))
			require.Subset(t, numberedSegments(t, playlist), left)
		}

		require.Contains(t, all.String(), want)
		require.Contains(t, all.String(), "#EXT-X-PROGRAM-DATE-TIME:")
	}
}

// numberedSegments returns each segment of a playlist but its gaps, with its numbers and without the URL's token.
func numberedSegments(t *testing.T, playlist string) (all []string) {
	t.Helper()
	for _, segment := range testkit.ReadPlaylist(t, playlist) {
		if _, name, _ := strings.Cut(segment.URI, "-"); !segment.Gap {
			all = append(all, fmt.Sprint(segment.Number, " ", segment.Discontinuity, " ", name))
		}
	}

	return all
}

func TestKSNVsCaptionsComeBackFromTheTransportStream(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "route-ksnv"))
	text := testkit.EmbeddedCaptions(t, g.getLive("50-5004/stream.ts?pace=fast"))
	require.Contains(t, text, "SO BACK DOWN TEMPERATURES, AFTER\nTHE BREAK HOW RAPID 21 SAVAGE")
}

func TestLowLatencyHLSHasPartsOfConvertedSound(t *testing.T) {
	t.Parallel()
	g := start(t, "serve", "--input", foreignCapture(t, time.Minute))
	g.awaitProbe()
	g.await("the service", func() bool { return len(g.services()) > 0 })

	master := string(g.getLive("3000-1/master.m3u8?latency=low"))
	controls := map[string]bool{}
	for _, name := range regexp.MustCompile(`hls/[\w.-]+\.m3u8\?latency=low`).FindAllString(master, -1) {
		controls[regexp.MustCompile(`#EXT-X-SERVER-CONTROL.*`).FindString(string(g.getLive("3000-1/"+name)))] = true
	}

	require.Len(t, controls, 1, "all playlists must agree")
	require.False(t, controls[""])

	sound := regexp.MustCompile(`hls/audio\w+aac\w+\.m3u8\?latency=low`).FindString(master)
	var hint [][]byte
	g.await("a hint of the next part", func() bool {
		hint = regexp.MustCompile(`PRELOAD-HINT:TYPE=PART,URI="\.\./(.*-aac/\d+\.3\.m4s)"`).
			FindSubmatch(g.getLive("3000-1/" + sound))

		return hint != nil
	})

	require.Contains(t, string(g.getLive("3000-1/"+string(hint[1]))), "mdat")
}

func TestKSNVThroughATransportStreamIsDescribedAsItsStationDoes(t *testing.T) {
	t.Parallel()
	broadcast := serveCapture(t, capturePath(t, "route-ksnv"))
	path := filepath.Join(t.TempDir(), "ksnv.ts")
	require.NoError(t, os.WriteFile(path, broadcast.getLive("50-5004/stream.ts?pace=fast"), 0o600))

	codecs := regexp.MustCompile(`codecs="(hev1|ac-4)[^"]+"`)
	want := codecs.FindAllString(string(broadcast.getLive("50-5004/manifest.mpd")), -1)
	require.Len(t, want, 3)

	again := serveCapture(t, path)
	require.Equal(t, want, codecs.FindAllString(string(again.getLive("50-1/manifest.mpd")), -1))
}
