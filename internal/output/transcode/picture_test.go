package transcode_test

import (
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// convertPicture returns some HEVC that has ended as H.264.
func convertPicture(t *testing.T, source, x265 string) []byte {
	t.Helper()
	_, audio := testkit.ForeignClips(t)
	clip := testkit.Encode(t, source+" -c:v libx265 -preset ultrafast -x265-params log-level=none:scenecut=0:"+x265)
	r := receptionOf(t, clip, audio)
	r.Play(4 * time.Second)
	r.End()

	return convertWhole(t, r, newPool(t, r, new(realFFmpeg(t)), 2), video, transcode.H264)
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

// arrivingPicture is a channel of HEVC whose first segment, of 60 frames, has almost arrived.
type arrivingPicture struct {
	*broadcast.Reception
	ffmpeg transcode.FFmpeg
	run    playback.Run
	time   uint64
}

func newArrivingPicture(t *testing.T) *arrivingPicture {
	t.Helper()
	_, audio := testkit.ForeignClips(t)
	clip := testkit.Encode(t, "testsrc2=s=320x180:r=30:d=4 -c:v libx265 -preset ultrafast -b:v 600k "+
		"-x265-params log-level=none:scenecut=0:keyint=30:open-gop=0")
	lineup, err := station.LongClips(clip, audio, 2)
	require.NoError(t, err)

	r := broadcast.New(t, lineup, time.Minute)
	r.Play(50 * time.Millisecond)
	_, _ = r.WindowNow(broadcast.Pattern, playback.FastStart) // which has chunks cut
	r.Play(1700 * time.Millisecond)
	w, err := r.WindowNow(broadcast.Pattern, playback.FastStart)
	require.NoError(t, err)
	require.True(t, w.IsProvisional)

	stream := w.Periods[0].Streams[video]

	return &arrivingPicture{
		Reception: r,
		ffmpeg:    realFFmpeg(t),
		run:       w.Run(&stream),
		time:      stream.Entries[0].Time,
	}
}

// chunks returns the chunks of the converted segment, and waits until there are at least some or no more.
func (a *arrivingPicture) chunks(t *testing.T, pool *transcode.Pool, atLeast int) (all [][]byte) {
	t.Helper()
	for len(all) < atLeast {
		more := pool.Chunks(t.Context(), a.run, transcode.H264, a.time, len(all), true)
		if len(more) == 0 {
			break
		}

		for _, c := range more {
			require.LessOrEqual(t, c.Length, chunk.Longest)
			all = append(all, c.Data)
		}
	}

	return all
}

func TestAPictureIsConvertedWhileItArrives(t *testing.T) {
	a := newArrivingPicture(t)
	pool := newPool(t, a.Reception, &a.ffmpeg, 1)
	init, err := pool.Init(t.Context(), a.run, transcode.H264, true)
	require.NoError(t, err, "ffmpeg has begun before any segment is whole")
	require.GreaterOrEqual(t, len(a.chunks(t, pool, 5)), 5, "and half a second of it can be played")

	a.Play(2 * time.Second)
	require.Len(t, a.Window(broadcast.Pattern).Periods[0].Streams[video].Entries, 1)
	whole, err := pool.Segment(t.Context(), a.run, transcode.H264, a.time, true)
	require.NoError(t, err, "the start of the next segment is enough to finish it")
	require.Equal(t, "60\n", probe(t, slices.Concat(init, whole), "nb_read_frames"))

	chunks := a.chunks(t, pool, math.MaxInt)
	require.Len(t, chunks, 20, "each has three frames")
	require.Equal(t, samplesOf(t, init, whole), samplesOf(t, init, slices.Concat(chunks...)))
}

func TestTheChunksOfAPictureComeFromOneEncoder(t *testing.T) {
	a := newArrivingPicture(t)
	first := newPool(t, a.Reception, &a.ffmpeg, 1)
	a.chunks(t, first, 1)
	first.Close()
	before := a.Conversions().Chunks(t.Context(), h264Of(a.run), a.time, 0, false)
	require.NotEmpty(t, before)

	a.Play(2 * time.Second)
	_, err := newPool(t, a.Reception, &a.ffmpeg, 1).Segment(t.Context(), a.run, transcode.H264, a.time, true)
	require.NoError(t, err)
	require.Len(t, a.Conversions().Chunks(t.Context(), h264Of(a.run), a.time, 0, false), len(before))
}

func TestAPictureGoesOnWhereACrashedProcessLeftIt(t *testing.T) {
	a := newArrivingPicture(t)
	ffmpeg := faultyFFmpeg(t, "echo $$ >$0.pid")
	pool := newPool(t, a.Reception, ffmpeg, 1)
	a.chunks(t, pool, 5)
	killProcessIn(t, ffmpeg.Path+".pid")

	a.Play(2 * time.Second)
	streamed := slices.Concat(a.chunks(t, pool, math.MaxInt)...)
	require.Contains(t, pool.Trouble(), "killed")

	init, err := pool.Init(t.Context(), a.run, transcode.H264, true)
	require.NoError(t, err)
	require.Equal(t, "60\n", probe(t, slices.Concat(init, streamed), "nb_read_frames"))

	whole, err := pool.Segment(t.Context(), a.run, transcode.H264, a.time, true)
	require.NoError(t, err)
	require.Equal(t, samplesOf(t, init, whole), samplesOf(t, init, streamed))
}

// killProcessIn kills the process whose id a file holds.
func killProcessIn(t *testing.T, path string) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	id, err := strconv.Atoi(strings.TrimSpace(string(text)))
	require.NoError(t, err)
	process, err := os.FindProcess(id)
	require.NoError(t, err)
	require.NoError(t, process.Kill())
}

// samplesOf returns the samples of a segment by their decode times.
func samplesOf(t *testing.T, header, segment []byte) map[uint64]bmff.Sample {
	t.Helper()
	init, err := media.ParseInit(header)
	require.NoError(t, err)
	fragments, err := init.ParseSegment(segment, 0)
	require.NoError(t, err)

	samples := map[uint64]bmff.Sample{}
	for _, f := range fragments {
		at := f.DecodeTime
		for _, s := range f.Samples {
			samples[at] = bmff.Sample{Duration: s.Duration, Flags: s.Flags, Data: s.Data}
			at += uint64(s.Duration)
		}
	}

	return samples
}

func h264Of(run playback.Run) converted.Track {
	return converted.Track{Run: run, Variant: transcode.H264}
}
