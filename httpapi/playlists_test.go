package httpapi_test

import (
	"context"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func TestConversionsStartWhileAPlaylistWaitsForItsFirstSegment(t *testing.T) {
	ffmpeg := &transcode.FFmpeg{Path: testkit.Tool(t, "ffmpeg"), Formats: []string{"avc1", "mp4a"}}
	for query, want := range map[string]int{"": 1, "?hevc=none": 2, "?hevc=none&original=true": 0} {
		a := newAPI(t, station.Load(lls.ProtocolROUTE, 1, 1_000_000, 2), 0, "")
		pool := transcode.NewPool(func() *transcode.FFmpeg { return ffmpeg }, a.Conversions(), 4, clock.Wall{},
			slog.New(slog.DiscardHandler))
		t.Cleanup(pool.Close)
		a.Config.Renditions.Pool = pool
		a.handler = httpapi.New(a.Config)

		a.Play(50 * time.Millisecond)
		_, _ = a.WindowNow(broadcast.Pattern, playback.FastStart) // which has chunks cut
		a.Play(time.Second)
		require.NotEqual(t, http.StatusOK, a.do("HEAD "+channel+"master.m3u8"+query).Code)
		require.Zero(t, pool.Running(), "HEAD starts nothing")

		// The player gives up at once, so no segment becomes whole.
		gone, cancel := context.WithCancel(t.Context())
		cancel()
		a.doWithin(gone, "GET "+channel+"master.m3u8"+query)
		require.Equal(t, want, pool.Running(), query)
	}
}
