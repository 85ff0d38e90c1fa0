package transcode_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

// convertPicture returns a recording of some HEVC as H.264.
func convertPicture(t *testing.T, source, x265 string) []byte {
	t.Helper()
	_, audio := testkit.ForeignClips(t)
	clip := testkit.Encode(t, source+" -c:v libx265 -preset ultrafast -x265-params log-level=none:scenecut=0:"+x265)
	r := receptionOf(t, clip, audio)
	r.Play(4 * time.Second)
	r.End()

	ffmpeg := transcode.Probe(t.Context(), testkit.Tool(t, "ffmpeg"), "", "")

	return convertWhole(t, r, newPool(t, r, &ffmpeg, 2), video, transcode.H264)
}

func TestFieldsBecomeFramesOfTheRightShape(t *testing.T) {
	file := convertPicture(t, "testsrc=s=320x90:r=30:d=4,format=yuv420p", "keyint=30:open-gop=0")
	require.Equal(t, "320,180,16:9\n", probe(t, file, "width,height,display_aspect_ratio"))
}

func TestHDRIsToneMapped(t *testing.T) {
	file := convertPicture(t, "testsrc=s=128x72:r=30:d=4,format=yuv420p10le",
		"keyint=30:open-gop=0:colorprim=bt2020:transfer=smpte2084:colormatrix=bt2020nc")
	require.Equal(t, "yuv420p,bt709,bt709\n", probe(t, file, "pix_fmt,color_transfer,color_primaries"))
}

func TestEverySegmentIsServedWhereKeyFramesIgnoreTheBorders(t *testing.T) {
	file := convertPicture(
		t,
		"testsrc=s=128x72:r=30:d=4,format=yuv420p",
		"keyint=40:min-keyint=40:open-gop=0:bframes=0",
	)
	require.Equal(t, "120\n", probe(t, file, "nb_read_frames"))
}

func TestViewersOfThePictureAtTwoPlacesDoNotFight(t *testing.T) {
	r, pool := foreignChannel(t, 2)
	r.Play(50 * time.Second)

	run := r.Run(broadcast.Pattern, video)
	entries := r.Window(broadcast.Pattern).Periods[0].Streams[video].Entries
	for _, n := range []int{30, 2, 31, 3, 32, 4} {
		_, err := pool.Segment(t.Context(), run, transcode.H264, entries[n].Time, true)
		require.NoError(t, err)
	}

	require.Equal(t, 2, pool.Running())
}

func TestAPictureIsConvertedWhileItArrives(t *testing.T) {
	_, audio := testkit.ForeignClips(t)
	clip := testkit.Encode(t, "testsrc2=s=320x180:r=30:d=4 -c:v libx265 -preset ultrafast -b:v 600k "+
		"-x265-params log-level=none:scenecut=0:keyint=30:open-gop=0")
	lineup, err := station.LongClips(clip, audio, 2)
	require.NoError(t, err)

	r := broadcast.New(t, lineup, time.Minute)
	pool := newPool(t, r, new(transcode.Probe(t.Context(), testkit.Tool(t, "ffmpeg"), "", "")), 1)
	r.Play(50 * time.Millisecond)
	_, _ = r.WindowNow(broadcast.Pattern, cache.WindowOptions{Early: true}) // which has chunks cut
	r.Play(1700 * time.Millisecond)
	w, err := r.WindowNow(broadcast.Pattern, cache.WindowOptions{Early: true})
	require.NoError(t, err)
	require.True(t, w.IsOpening)

	stream := w.Periods[0].Streams[video]
	run := cache.Run{Service: r.Service(broadcast.Pattern), Token: w.Token, ID: stream.Run}
	init, err := pool.Init(t.Context(), run, transcode.H264, true)
	require.NoError(t, err, "ffmpeg has begun before any segment is whole")

	r.Play(2 * time.Second)
	require.Len(t, r.Window(broadcast.Pattern).Periods[0].Streams[video].Entries, 1)
	first, err := pool.Segment(t.Context(), run, transcode.H264, stream.Entries[0].Time, true)
	require.NoError(t, err, "the start of the next segment is enough to finish it")
	require.Equal(t, "60\n", probe(t, slices.Concat(init, first), "nb_read_frames"))
}
