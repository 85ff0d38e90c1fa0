package transcode_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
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
