package httpapi_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

const channel = "/live/3000-1/"

// folder returns the folder of the first service's nth stream, and the times of its segments.
func (a *api) folder(n int) (path string, times []uint64) {
	w := a.Window(broadcast.Pattern)
	stream := &w.Periods[0].Streams[n]
	for _, e := range stream.Entries {
		times = append(times, e.Time)
	}

	return channel + rendition.FolderOf(w, stream).String(), times
}

func TestLiveRoutes(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	video, videoTimes := a.folder(0)
	captions, captionTimes := a.folder(3)
	_, videoRun, _ := strings.Cut(path.Base(video), "-")

	a.check([]exchange{
		{
			"GET " + channel + "manifest.mpd",
			200,
			`(?s)type="dynamic".*codecs="wvtt".*value="http://atsc3gw.local/api/v1/time"`,
		},
		{"GET " + channel + "master.m3u8", 200, "TYPE=SUBTITLES"},
		{"GET " + channel + a.find(channel+"master.m3u8", `\n(hls/\S+)`), 200, "#EXTINF:1.0"},
		{"GET " + channel + "hls/other.m3u8", 404, "not found"},
		{"GET " + video + "/init.mp4", 200, "moov"},
		{fmt.Sprintf("GET %s/%d.m4s", video, videoTimes[0]), 200, "moof"},
		{fmt.Sprintf("GET %s/%d.m4s", video, videoTimes[0]+1), 404, "not found"},
		{fmt.Sprintf("GET %s/%d.vtt", video, videoTimes[0]), 404, "not found"},
		{
			fmt.Sprintf("GET %s-vtt/%d.vtt", captions, captionTimes[1]),
			200,
			`(?s)^WEBVTT\nX-TIMESTAMP-MAP.*Pattern, 08:00:01 UTC`,
		},
		{"GET " + channel + "other-1/init.mp4", 404, "not found"},
		{"GET " + channel + "other/init.mp4", 404, "not found"},
		{fmt.Sprintf("GET %sother-%s/%d.m4s", channel, videoRun, videoTimes[0]), 404, "not found"},
		{"HEAD " + channel + "stream.ts", 200, empty},
		{"GET /live/3000-4/manifest.mpd", 403, `"state":"encrypted"`},
		{"GET /live/3000-4/stream.ts", 403, `"state":"encrypted"`},
		{"GET /live/3000-9/master.m3u8", 404, `"state":"data-only"`},
		{"GET /live/3000-77/manifest.mpd", 404, "service not found"},
	})

	require.NotContains(t, a.get(channel+"manifest.mpd?original=true"), "wvtt")

	a.End()
	require.Contains(t, a.get(channel+"manifest.mpd"), `type="static"`)
	require.Contains(t, a.get(channel+"stream.ts?pace=fast"), "2.1 Pattern")
}

func TestARecordingStartsAtZeroExceptForItsLiveViewers(t *testing.T) {
	a := newAPI(t, station.Load(lls.ProtocolROUTE, 1, 0, 1), 70, "")
	followed := a.find(channel+"manifest.mpd", `<Location>http://atsc3gw.local(.*)</Location>`)
	a.End()

	require.Regexp(t, `(?s)mediaPresentationDuration="PT60.*start="PT0S"`, a.get(channel+"manifest.mpd"))
	require.Regexp(t, `(?s)mediaPresentationDuration="PT70.*start="PT10S"`, a.get(followed))
}

func TestCutsOfSoundAndCaptions(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	sound, soundTimes := a.folder(1)
	captions, captionTimes := a.folder(3)

	data := a.get(fmt.Sprintf("%s/%d-%d.m4s", sound, soundTimes[1]-2048, soundTimes[1]+3072))
	fragments, err := a.Window(broadcast.Pattern).Periods[0].Streams[1].Track.Init.ParseSegment([]byte(data), 0)
	require.NoError(t, err)
	require.Equal(t, 5, fragments.SampleCount())

	a.check([]exchange{
		{
			fmt.Sprintf("GET %s-vtt/%d-%d.vtt", captions, captionTimes[1]-250, captionTimes[1]+500),
			200,
			`(?s)00.000 --> 00:00:00.250\nPattern, 08:00:00.*00.250 --> 00:00:00.750\nPattern, 08:00:01`,
		},
		{fmt.Sprintf("GET %s/%d-%d.m4s", sound, soundTimes[0]-1, soundTimes[1]), 404, "not found"},
		{"GET " + channel + "hls/gap-2.m4s", 200, "free$"},
		{"GET " + channel + "hls/gap-2.vtt", 200, "^WEBVTT"},
	})
}

func TestRangesOfASegmentThatManyAskFor(t *testing.T) {
	a := newAPI(t, station.Load(lls.ProtocolROUTE, 1, 1_000_000, 1), 2, "")
	video, times := a.folder(0)
	path := fmt.Sprintf("%s/%d.m4s", video, times[0])
	whole := a.get(path)

	// From the eighth request on, the bytes come from a memory file.
	for range 12 {
		part := a.do("GET "+path, "Range", "bytes=1000-1999")
		require.Equal(t, http.StatusPartialContent, part.Code)
		require.Equal(t, whole[1000:2000], part.Body.String())
		require.Equal(t, "public, max-age=31536000, immutable", part.Header().Get("Cache-Control"))
	}
}

// halfASegment returns routes that have three segments of two seconds, and half of the fourth in chunks.
func halfASegment(t *testing.T) (a *api, arriving string) {
	t.Helper()
	a = newAPI(t, station.Load(lls.ProtocolROUTE, 1, 1_000_000, 2), 4, "")
	a.get(channel + "manifest.mpd?latency=low")
	a.Play(3 * time.Second)

	video, times := a.folder(0)

	return a, fmt.Sprintf("%s/%d", video, 2*times[2]-times[1])
}

// awaitAnswer makes a request that must wait, and then lets a second of the signal pass.
func (a *api) awaitAnswer(path string) string {
	answered := make(chan *httptest.ResponseRecorder, 1)
	waiting := make(chan struct{})
	go func() { answered <- a.do("GET " + path) }()
	go func() {
		a.Reception.Clock.AwaitTimers(1)
		close(waiting)
	}()

	select {
	case answer := <-answered:
		a.Reception.Clock.After(time.Hour) // ends the wait for a timer
		require.FailNow(a.t, "the request did not wait", "%s: %d", path, answer.Code)
	case <-waiting:
	}

	a.Play(time.Second)

	return (<-answered).Body.String()
}

func TestRequestsWaitForWhatIsAboutToArrive(t *testing.T) {
	t.Run("a blocking reload of a segment", func(t *testing.T) {
		a, _ := halfASegment(t)
		playlist := channel + a.find(channel+"master.m3u8?latency=low", `\n(hls/\S+)`)
		require.Len(t, testkit.ReadPlaylist(t, a.awaitAnswer(playlist+"&_HLS_msn=9")), 6)
	})

	t.Run("a blocking reload of a part", func(t *testing.T) {
		a, arriving := halfASegment(t)
		playlist := channel + a.find(channel+"master.m3u8?latency=low", `\n(hls/\S+)`)
		require.Regexp(t, `#EXT-X-PART:.*`+path.Base(arriving)+`\.15\.m4s`,
			a.awaitAnswer(playlist+"&_HLS_msn=9&_HLS_part=15"))
	})

	for _, suffix := range []string{".m4s", ".15.m4s"} {
		t.Run(suffix, func(t *testing.T) {
			a, arriving := halfASegment(t)
			require.Contains(t, a.awaitAnswer(arriving+suffix), "moof")
		})
	}

	t.Run("a growing segment", func(t *testing.T) {
		a, arriving := halfASegment(t)
		require.Equal(t, 20, strings.Count(a.awaitAnswer(arriving+".ll.m4s"), "moof"))
	})
}

func TestLowLatencyRoutes(t *testing.T) {
	a, arriving := halfASegment(t)
	video, times := a.folder(0)
	a.check([]exchange{
		{
			"GET " + channel + "manifest.mpd?latency=low",
			200,
			`(?s)Delay="PT5.6\d*S".*<Latency target="1600".*\$Time\$.ll.m4s".*availabilityTimeComplete="false".*r="3"`,
		},
		{"GET " + arriving + ".0.m4s", 200, "moof"},
		{"HEAD " + arriving + ".19.m4s", 404, "not found"},
		{fmt.Sprintf("GET %s/%d.ll.m4s", video, times[0]), 200, "moof"},
		{fmt.Sprintf("GET %s/%d.ll.m4s", video, times[0]+1), 200, "^\x00\x00\x00\x08free$"},
	})
}
