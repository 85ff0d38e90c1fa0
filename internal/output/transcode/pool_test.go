package transcode_test

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

const (
	video = 0
	sound = 1
)

var variants = map[int]string{video: transcode.H264, sound: transcode.AAC}

// foreignChannel returns a reception of HEVC and E-AC-3, and a pool of the real ffmpeg on its clock.
func foreignChannel(t *testing.T, limit int) (*broadcast.Reception, *transcode.Pool) {
	t.Helper()
	picture, audio := testkit.ForeignClips(t)
	r := receptionOf(t, picture, audio)

	return r, newPool(t, r, new(realFFmpeg(t)), limit)
}

var probed struct {
	sync.Once
	ffmpeg transcode.FFmpeg
}

// realFFmpeg probes the installed ffmpeg once for all tests, because that runs it four times.
func realFFmpeg(t *testing.T) transcode.FFmpeg {
	t.Helper()
	path := testkit.Tool(t, "ffmpeg")
	probed.Do(func() { probed.ffmpeg = transcode.Probe(t.Context(), path, "", "") })

	return probed.ffmpeg
}

func newPool(t *testing.T, r *broadcast.Reception, ffmpeg *transcode.FFmpeg, limit int) *transcode.Pool {
	t.Helper()
	probed := func() *transcode.FFmpeg { return ffmpeg }
	pool := transcode.NewPool(probed, r.Conversions(), limit, r.Clock, slog.New(slog.DiscardHandler))
	t.Cleanup(pool.Close)

	return pool
}

func TestConvertedSegmentsKeepTheirTimes(t *testing.T) {
	r, pool := foreignChannel(t, 2)
	r.Play(4 * time.Second)
	r.End()

	require.Equal(
		t,
		"h264,120\n",
		probe(t, convertWhole(t, r, pool, video, transcode.H264), "codec_name,nb_read_frames"),
	)
	require.Equal(t, "aac,2\n", probe(t, convertWhole(t, r, pool, sound, transcode.AAC), "codec_name,channels"))
}

func TestProcessesAreCappedAndStopWhenIdle(t *testing.T) {
	r, pool := foreignChannel(t, 1)
	r.Play(6 * time.Second)
	start := func(stream int, mayStart bool) error {
		first := r.Window(broadcast.Pattern).Periods[0].Streams[stream].Entries[0]
		_, err := pool.Segment(t.Context(), r.Run(broadcast.Pattern, stream), variants[stream], first.Time, mayStart)

		return err
	}

	require.ErrorIs(t, start(video, false), transcode.ErrNotStarted)
	require.Zero(t, pool.Running())

	require.NoError(t, start(video, true))
	require.ErrorContains(t, start(sound, true), "--max-conversions")

	r.Play(5 * time.Second)
	require.NoError(t, start(sound, true), "a process that nobody has asked of lately gives way")

	r.Play(19 * time.Second)
	pool.Sweep()
	require.Equal(t, 1, pool.Running())

	r.Play(2 * time.Second)
	pool.Sweep()
	require.Zero(t, pool.Running())
}

func TestOtherOriginsGiveWay(t *testing.T) {
	r, pool := foreignChannel(t, 1)
	r.Play(4 * time.Second)
	follow := func(ctx context.Context, stream int) error {
		first := r.Window(broadcast.Pattern).Periods[0].Streams[stream].Entries[0]
		return pool.Follow(ctx, r.Run(broadcast.Pattern, stream), variants[stream], first.Time)
	}

	guest := access.AsGuest(t.Context())
	require.NoError(t, follow(guest, video))
	require.NoError(t, follow(t.Context(), sound))
	r.Play(5 * time.Second)
	require.ErrorIs(t, follow(guest, video), transcode.ErrUnavailable)
}

func TestACrashIsReportedInFFmpegsOwnWords(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ffmpeg")
	script := "#!/bin/sh\necho out of cheese >&2\nexit 3\n"
	require.NoError(t, os.WriteFile(path, []byte(script), 0o700))

	r := broadcast.New(t, nil, time.Minute)
	r.Play(3 * time.Second)
	pool := newPool(t, r, &transcode.FFmpeg{Path: path, Formats: []string{"mp4a"}}, 1)

	_, err := pool.Init(t.Context(), r.Run(broadcast.Pattern, sound), transcode.AAC, true)
	require.ErrorIs(t, err, transcode.ErrUnavailable)
	require.ErrorContains(t, err, "out of cheese")
}

func receptionOf(t *testing.T, picture, audio []byte) *broadcast.Reception {
	t.Helper()
	lineup, err := station.Clips(picture, audio)
	require.NoError(t, err)

	return broadcast.New(t, lineup, time.Minute)
}

// convertWhole returns a stream of a static presentation as one file. Each segment must be as long as it is listed.
func convertWhole(t *testing.T, r *broadcast.Reception, pool *transcode.Pool, stream int, variant string) []byte {
	t.Helper()
	run := r.Run(broadcast.Pattern, stream)
	file, err := pool.Init(t.Context(), run, variant, true)
	require.NoError(t, err)
	init, err := media.ParseInit(file)
	require.NoError(t, err)

	for _, e := range r.Window(broadcast.Pattern).Periods[0].Streams[stream].Entries {
		data, err := pool.Segment(t.Context(), run, variant, e.Time, true)
		require.NoError(t, err)
		fragments, err := init.ParseSegment(data, 0)
		require.NoError(t, err)
		converted, err := media.NewSegment(init, fragments, data)
		require.NoError(t, err)

		start := media.Duration(int64(converted.Time), init.Timescale)
		length := media.Duration(int64(converted.Duration), init.Timescale)
		require.InDelta(t, 0, (start - e.Segment.Position()).Seconds(), 0.02)
		require.InDelta(t, e.Segment.Length().Seconds(), length.Seconds(), 0.033)
		file = slices.Concat(file, data)
	}

	return file
}

// probe returns some of what ffprobe says of a file's stream.
func probe(t *testing.T, file []byte, entries string) string {
	t.Helper()
	args := strings.Fields("-v error -count_frames -of csv=p=0 -show_entries stream=" + entries + " -")
	answer, _ := testkit.Run(t, file, "ffprobe", args...)

	return strings.TrimRight(answer, ",\n") + "\n"
}
