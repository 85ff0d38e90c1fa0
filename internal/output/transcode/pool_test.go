package transcode_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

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

// foreignChannel returns a reception of HEVC and E-AC-3, and a pool of the real ffmpeg on its clock.
func foreignChannel(t *testing.T, limit int) (*broadcast.Reception, *transcode.Pool) {
	t.Helper()
	lineup, err := station.Clips(testkit.ForeignClips(t))
	require.NoError(t, err)

	r := broadcast.New(t, lineup, time.Minute)
	ffmpeg := transcode.Probe(t.Context(), testkit.Tool(t, "ffmpeg"), "", "")

	return r, newPool(t, r, &ffmpeg, limit)
}

func newPool(t *testing.T, r *broadcast.Reception, ffmpeg *transcode.FFmpeg, limit int) *transcode.Pool {
	t.Helper()
	pool := transcode.NewPool(func() *transcode.FFmpeg { return ffmpeg }, limit, r.Clock, slog.New(slog.DiscardHandler))
	t.Cleanup(pool.Close)

	return pool
}

func TestConvertedSegmentsKeepTheirTimes(t *testing.T) {
	r, pool := foreignChannel(t, 2)
	r.Play(4 * time.Second)
	r.End()

	for stream, format := range map[int]string{video: "avc1", sound: "mp4a"} {
		run := r.Run(broadcast.Pattern, stream)
		header, err := pool.Init(t.Context(), run, true)
		require.NoError(t, err)
		init, err := media.ParseInit(header)
		require.NoError(t, err)
		require.Equal(t, format, init.Format)

		for _, e := range r.Window(broadcast.Pattern).Periods[0].Streams[stream].Entries {
			data, err := pool.Segment(t.Context(), run, e.Time, true)
			require.NoError(t, err)
			fragments, err := init.ParseSegment(data, 0)
			require.NoError(t, err)
			converted, err := media.NewSegment(init, fragments, data)
			require.NoError(t, err)

			start := media.Duration(int64(converted.Time), init.Timescale)
			require.InDelta(t, 0, (start - e.Segment.Position()).Seconds(), 0.03)
			require.InDelta(t, 1, float64(converted.Duration)/float64(init.Timescale), 0.06)
		}
	}
}

func TestProcessesAreCappedAndStopWhenIdle(t *testing.T) {
	r, pool := foreignChannel(t, 1)
	r.Play(6 * time.Second)
	start := func(stream int, mayStart bool) error {
		_, err := pool.Init(t.Context(), r.Run(broadcast.Pattern, stream), mayStart)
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

func TestACrashIsReportedInFFmpegsOwnWords(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ffmpeg")
	script := "#!/bin/sh\necho >>$0.starts\necho out of cheese >&2\nexit 3\n"
	require.NoError(t, os.WriteFile(path, []byte(script), 0o700))

	r := broadcast.New(t, nil, time.Minute)
	r.Play(3 * time.Second)
	pool := newPool(t, r, &transcode.FFmpeg{Path: path, Formats: []string{"mp4a"}}, 1)

	_, err := pool.Init(t.Context(), r.Run(broadcast.Pattern, sound), true)
	require.ErrorIs(t, err, transcode.ErrUnavailable)
	require.ErrorContains(t, err, "out of cheese")

	starts, err := os.ReadFile(path + ".starts")
	require.NoError(t, err)
	require.Equal(t, "\n\n\n", string(starts))
}
