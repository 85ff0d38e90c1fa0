package transcode_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

// faultyFFmpeg returns the real ffmpeg behind a script that runs some shell before its first conversion.
func faultyFFmpeg(t *testing.T, fault string) *transcode.FFmpeg {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ffmpeg")
	script := fmt.Sprintf(
		"#!/bin/sh\ncase \"$*\" in *pipe:0*) mkdir $0.failed 2>/dev/null && %s ;; esac\nexec %s \"$@\"\n",
		fault,
		testkit.Tool(t, "ffmpeg"),
	)
	require.NoError(t, os.WriteFile(path, []byte(script), 0o700))

	ffmpeg := transcode.Probe(t.Context(), path, "", "")

	return &ffmpeg
}

func TestAProcessThatFailsIsReplaced(t *testing.T) {
	picture, audio := testkit.ForeignClips(t)
	for name, c := range map[string]struct {
		stream         int
		fault, trouble string
	}{
		"sound hangs":     {sound, "exec cat 3>&1 >/dev/null 4<>$0.pipe <&4", "gave nothing for 8s"},
		"picture hangs":   {video, "exec cat 3>&1 >/dev/null 4<>$0.pipe <&4", "gave nothing for 8s"},
		"sound crashes":   {sound, "echo out of cheese >&2 && exit 3", "out of cheese"},
		"picture crashes": {video, "echo out of cheese >&2 && exit 3", "out of cheese"},
	} {
		t.Run(name, func(t *testing.T) {
			r := receptionOf(t, picture, audio)
			r.Play(4 * time.Second)
			r.End()

			ffmpeg := faultyFFmpeg(t, c.fault)
			testkit.Run(t, nil, "mkfifo", ffmpeg.Path+".pipe")
			pool := newPool(t, r, ffmpeg, 1)

			var impatience sync.WaitGroup
			defer impatience.Wait()
			impatience.Go(func() {
				for pool.Trouble() == "" && !t.Failed() {
					_, err := os.Stat(ffmpeg.Path + ".failed")
					if err == nil && strings.Contains(name, "hangs") {
						r.Clock.Advance(time.Millisecond)
					}

					runtime.Gosched()
				}
			})

			file := convertWhole(t, r, pool, c.stream, variants[c.stream])
			require.Contains(t, pool.Trouble(), c.trouble)
			if c.stream == sound {
				left, _ := listen(t, file)
				require.Greater(t, left[5], 0.1, "the first beep is not lost")
			}
		})
	}
}

func TestAFailedProbeIsRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var probedAt []time.Duration
		began := time.Now()
		prober := transcode.NewProber(func(ctx context.Context) transcode.FFmpeg {
			probedAt = append(probedAt, time.Since(began))
			if len(probedAt) < 3 {
				return transcode.Probe(ctx, "/missing", "", "")
			}

			return transcode.FFmpeg{Path: "found"}
		}, clock.Wall{}, slog.New(slog.DiscardHandler))

		require.Equal(t, "ffmpeg has not answered yet", prober.FFmpeg().Problem)
		prober.Run(t.Context())
		require.Equal(t, []time.Duration{3 * time.Second, 8 * time.Second, 18 * time.Second}, probedAt)
		require.Equal(t, "found", prober.FFmpeg().Path)
	})
}
