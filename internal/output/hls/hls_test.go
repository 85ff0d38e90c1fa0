package hls_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// playlistNames returns the media playlists of a master playlist, those of its variants last.
func playlistNames(master []byte) (names []string) {
	for _, match := range regexp.MustCompile(`hls/([\w.-]+\.m3u8)`).FindAllSubmatch(master, -1) {
		names = append(names, string(match[1]))
	}

	return names
}

func videoName(w *playback.Window) string {
	names := playlistNames(hls.Master(w))
	return names[len(names)-1]
}

func videoPlaylist(w *playback.Window) string { return string(hls.Playlist(w, videoName(w))) }

func TestMaster(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(4 * time.Second)
	w := r.Window(broadcast.Pattern)
	r.Renditions().Offer(w)

	master := string(hls.Master(w))
	for _, line := range []string{
		`#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="mp4a",.*LANGUAGE="en".*DEFAULT=YES.*URI="hls/`,
		`#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="mp4a",.*LANGUAGE="es"`,
		`#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="captions",.*LANGUAGE="en"`,
		`#EXT-X-STREAM-INF:BANDWIDTH=\d+,.*CODECS="avc1.4D401E,mp4a.40.2",SUBTITLES="captions",` +
			`RESOLUTION=640x360,.*AUDIO="mp4a"`,
	} {
		require.Regexp(t, line, master)
	}

	require.Equal(t, 1, strings.Count(master, "DEFAULT=YES"))
	for _, name := range playlistNames([]byte(master)) {
		require.Len(t, testkit.ReadPlaylist(t, string(hls.Playlist(w, name))), 4)
	}

	require.Nil(t, hls.Playlist(w, "other.m3u8"))
}

func TestBroadcastTextStaysInItsAttribute(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(2 * time.Second)
	w := r.Window(broadcast.Pattern)

	sound := *w.Periods[0].Streams[1].Track
	sound.Labels = []string{"a\",URI=\"x\n#EXT-X-KEY"}
	w.Periods[0].Streams[1].Track = &sound

	require.Contains(t, string(hls.Master(w)), `NAME="a ,URI= x #EXT-X-KEY"`)
}

func TestHEVCIsOfferedAsHVC1(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(3 * time.Second)
	w := r.Window(broadcast.Pattern)

	picture := *w.Periods[0].Streams[0].Track
	picture.Codecs = "hev1.2.4.L123.90"
	picture.Init = &media.Init{Init: &bmff.Init{Timescale: picture.Init.Timescale}}
	picture.Init.Format = "hev1"
	w.Periods[0].Streams[0].Track = &picture

	require.Contains(t, string(hls.Master(w)), `CODECS="hvc1.2.4.L123.90,`)
	require.Regexp(t, `-hvc1/init.mp4$`, testkit.ReadPlaylist(t, videoPlaylist(w))[0].Map)
}

func TestSequenceNumbers(t *testing.T) {
	for name, c := range map[string]struct {
		id                    media.ServiceID
		seconds               int
		number, discontinuity int
	}{
		"at the start":             {broadcast.Pattern, 4, 6, 0},
		"once the window has slid": {broadcast.Pattern, 20, 21, 0},
		"after two Periods":        {broadcast.Periods, 22, 23, 2},
	} {
		t.Run(name, func(t *testing.T) {
			r := broadcast.New(t, nil, 5*time.Second)
			r.Play(time.Duration(c.seconds) * time.Second)

			first := testkit.ReadPlaylist(t, videoPlaylist(r.Window(c.id)))[0]
			require.Equal(t, c.number, first.Number)
			require.Equal(t, c.discontinuity, first.Discontinuity)
		})
	}
}

func TestANewPeriodIsADiscontinuityWithItsOwnInitSegment(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Play(10 * time.Second)

	playlist := videoPlaylist(r.Window(broadcast.Periods))
	segments := testkit.ReadPlaylist(t, playlist)
	require.Equal(t, 0, segments[7].Discontinuity)
	require.Equal(t, 1, segments[8].Discontinuity)
	require.NotEqual(t, segments[7].Map, segments[8].Map)
	require.Equal(t, 2, strings.Count(playlist, "#EXT-X-PROGRAM-DATE-TIME:2027-01-15T0"))
	require.Contains(t, playlist, "#EXT-X-TARGETDURATION:1\n")
	require.NotContains(t, playlist, "#EXT-X-ENDLIST")

	r.End()
	require.True(t, strings.HasSuffix(videoPlaylist(r.Window(broadcast.Periods)), "#EXT-X-ENDLIST\n"))
}

func TestALostPictureIsAStillWhileTheSoundGoesOn(t *testing.T) {
	r := broadcast.New(t, nil, time.Minute)
	r.Lose = broadcast.Segment(10, 3)
	r.Play(6 * time.Second)

	var gaps []bool
	for _, segment := range testkit.ReadPlaylist(t, videoPlaylist(r.Window(broadcast.Pattern))) {
		require.InDelta(t, 1, segment.Seconds, 0.001)
		gaps = append(gaps, segment.Gap)
	}

	require.Equal(t, []bool{false, false, false, true, false, false}, gaps, "as broadcast")

	w := r.Window(broadcast.Pattern)
	r.Renditions().Offer(w)
	require.NotContains(t, videoPlaylist(w), "GAP")

	picture := w.Periods[0].Streams[0]
	before, err := picture.Track.Init.ParseSegment(picture.Entries[2].Segment.Data, 0)
	require.NoError(t, err)
	still, err := picture.Track.Init.ParseSegment(picture.Entries[3].Segment.Data, 0)
	require.NoError(t, err)
	require.Equal(t, before.FirstSample().Data, still.FirstSample().Data)
	require.EqualValues(t, picture.Entries[3].Duration, still.FirstSample().Duration)
}

func TestLowLatency(t *testing.T) {
	r := broadcast.New(t, station.Load(lls.ProtocolROUTE, 1, 1_000_000, 2), time.Minute)
	r.Play(4 * time.Second)
	r.LowLatencyWindow(broadcast.Pattern)
	r.Play(3 * time.Second) // three whole segments, and half of the fourth

	w := r.LowLatencyWindow(broadcast.Pattern)
	playlist := videoPlaylist(w)
	for _, line := range []string{
		`#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,PART-HOLD-BACK=0.700`,
		`#EXT-X-PART:DURATION=0.10000,URI="../\w+-\d/\d+\.0\.m4s",INDEPENDENT=YES`,
		`#EXT-X-PRELOAD-HINT:TYPE=PART,URI=`,
		`#EXT-X-RENDITION-REPORT:URI="[\w.-]+\?latency=low",LAST-MSN=9,`,
	} {
		require.Regexp(t, line, playlist)
	}

	for name, c := range map[string]struct {
		number, part int
		want         bool
	}{
		"a whole segment":                 {8, -1, true},
		"the segment that is arriving":    {9, -1, false},
		"a part that has arrived":         {9, 2, true},
		"a part that has not":             {9, 18, false},
		"the segment after that":          {10, 0, false},
		"one too far ahead to be awaited": {14, 0, true},
	} {
		require.Equal(t, c.want, hls.Holds(w, videoName(w), c.number, c.part), name)
	}
}
