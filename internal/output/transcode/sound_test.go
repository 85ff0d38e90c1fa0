package transcode_test

import (
	"encoding/binary"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

// ac4Channel returns a reception of a steady tone as AC-4, and a pool of the stand-in.
func ac4Channel(t *testing.T, tone string) (*broadcast.Reception, *transcode.Pool) {
	t.Helper()
	picture, _ := testkit.ForeignClips(t)
	clip := testkit.Encode(t, "aevalsrc='"+tone+"':s=48000:d=4 -c:a eac3 -stereo_rematrixing 0 -channel_coupling 0")
	r := receptionOf(t, picture, broadcast.AC4Clip(t, clip))
	ffmpeg := transcode.Probe(t.Context(), broadcast.AC4StandIn(t), "", "")

	return r, newPool(t, r, &ffmpeg, 2)
}

// listen decodes a file of sound, and returns the peak of each tenth of a second, in each ear.
func listen(t *testing.T, file []byte) (left, right []float64) {
	t.Helper()
	const tenth = 2 * 4 * 4800

	pcm, _ := testkit.Run(t, file, "ffmpeg", strings.Fields("-v error -i - -ac 2 -f f32le -")...)
	for block := range slices.Chunk([]byte(pcm), tenth) {
		var peaks [2]float64
		for i := 0; i < len(block); i += 4 {
			sample := math.Float32frombits(binary.LittleEndian.Uint32(block[i:]))
			peaks[i/4%2] = max(peaks[i/4%2], float64(sample))
		}

		left = append(left, peaks[0])
		right = append(right, peaks[1])
	}

	return left, right
}

const leftOnly = "0.05*sin(2*PI*500*t)|0"

func TestSoundBeginsAtTheFirstIFrameInBothEars(t *testing.T) {
	r, pool := ac4Channel(t, leftOnly)
	r.Play(8 * time.Second)
	r.End()

	left, right := listen(t, convertWhole(t, r, pool, sound, transcode.AAC))
	require.InDelta(t, 80, len(left), 1)
	require.Less(t, slices.Max(left[:13]), 0.001, "what cannot be decoded is silence")
	require.InDelta(t, 0.2, slices.Min(left[16:78]), 0.02, "there is no hole, and it is 12 dB louder")
	require.InDelta(t, 0.2, slices.Min(right[16:78]), 0.02)
}

func TestRealStereoAtTheBroadcastLevelIsLeftAlone(t *testing.T) {
	r, pool := ac4Channel(t, leftOnly+".02*sin(2*PI*750*t)")
	pool.Level = func() transcode.Level { return transcode.LevelBroadcast }
	r.Play(4 * time.Second)
	r.End()

	left, right := listen(t, convertWhole(t, r, pool, sound, transcode.AAC))
	require.InDelta(t, 0.05, left[30], 0.005)
	require.InDelta(t, 0.02, right[30], 0.005)
}

func TestViewersAtAnyPlaceGetTheSameSoundFromItsFirstFrame(t *testing.T) {
	r, pool := ac4Channel(t, leftOnly)
	r.Play(40 * time.Second)
	r.End()

	run := r.Run(broadcast.Pattern, sound)
	entries := r.Window(broadcast.Pattern).Periods[0].Streams[sound].Entries
	init, err := pool.Init(t.Context(), run, transcode.AAC, true)
	require.NoError(t, err)

	given := map[int][]byte{}
	for _, n := range []int{36, 4, 37, 5, 20, 36, 4} {
		data, err := pool.Segment(t.Context(), run, transcode.AAC, entries[n].Time, true)
		require.NoError(t, err)
		if given[n] != nil {
			require.Equal(t, given[n], data)
		}

		given[n] = data
		left, _ := listen(t, slices.Concat(init, data))
		require.Greater(t, slices.Min(left[:9]), 0.15, "segment %d", n)
	}
}

func TestSoundIsConvertedWhileItArrives(t *testing.T) {
	r, pool := ac4Channel(t, leftOnly)
	r.Play(3 * time.Second)
	r.LowLatencyWindow(broadcast.Pattern)
	r.Play(1900 * time.Millisecond)

	run := r.Run(broadcast.Pattern, sound)
	entries := r.Window(broadcast.Pattern).Periods[0].Streams[sound].Entries
	arriving := entries[len(entries)-1].End()
	require.NoError(t, pool.Follow(t.Context(), run, transcode.AAC, arriving))
	require.NotEmpty(t, pool.Converted.Chunks(t.Context(), aacOf(run), arriving, 0, true))
	require.Nil(t, pool.Converted.Segment(aacOf(run), arriving))
}

func TestSurroundHasSixChannels(t *testing.T) {
	r, pool := foreignChannel(t, 1)
	r.Play(2 * time.Second)
	r.End()

	file := convertWhole(t, r, pool, sound, transcode.AC3)
	require.Equal(t, "ac3,6\n", probe(t, file, "codec_name,channels"))
}

func TestSoundIsConvertedBeforeItsFirstSegmentIsWhole(t *testing.T) {
	picture := testkit.Encode(t, "testsrc2=s=160x90:r=30:d=4 -c:v libx264 -g 30")
	lineup, err := station.LongClips(picture, testkit.Encode(t, "sine=r=48000:d=4 -c:a eac3"), 2)
	require.NoError(t, err)

	r := broadcast.New(t, lineup, time.Minute)
	pool := newPool(t, r, new(realFFmpeg(t)), 1)
	r.Play(50 * time.Millisecond)
	_, err = r.WindowNow(broadcast.Pattern, playback.FastStart)
	require.Error(t, err)

	r.Play(1500 * time.Millisecond)
	w, err := r.WindowNow(broadcast.Pattern, playback.FastStart)
	require.NoError(t, err)
	require.True(t, w.IsProvisional)

	stream := w.Periods[0].Streams[sound]
	run := w.Run(&stream)
	require.NoError(t, pool.Follow(t.Context(), run, transcode.AAC, stream.Entries[0].Time))
	require.NotEmpty(t, pool.Converted.Chunks(t.Context(), aacOf(run), stream.Entries[0].Time, 0, true))
}

func TestSoundThatBeginsBeforeItsPictureIsConvertedByOneJob(t *testing.T) {
	aired, pool := foreignChannel(t, 1)
	aired.Play(2 * time.Second)

	r := broadcast.New(t, nil, time.Minute)
	r.Feed.UpdateService(aired.Feed.Known(broadcast.Pattern))
	for n, s := range aired.Window(broadcast.Pattern).Periods[0].Streams {
		segment := *s.Entries[0].Segment
		segment.Skew = time.Duration(n) * 10 * time.Millisecond
		r.Feed.AddSegment(broadcast.Pattern, &segment)
	}

	run := r.Run(broadcast.Pattern, sound)
	first := r.Window(broadcast.Pattern).Periods[0].Streams[sound].Entries[0].Time
	for range 1000 {
		require.NoError(t, pool.Follow(t.Context(), run, transcode.AAC, first))
		require.NotEmpty(t, pool.Converted.Chunks(t.Context(), aacOf(run), first, 0, true))
		runtime.Gosched()
	}
}

func aacOf(run playback.Run) converted.Track {
	return converted.Track{Run: run, Variant: transcode.AAC}
}
