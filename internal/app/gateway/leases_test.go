package gateway

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func TestALeaseKeepsThePauseOfAPhoneThatIsSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		signal := station.Options{Start: time.Now(), Lineup: station.Load(lls.ProtocolROUTE, 1, 100_000, 1)}
		g, err := New(Config{
			Clock:      clock.Wall{},
			Log:        slog.New(slog.DiscardHandler),
			Demo:       station.New(signal),
			RealTime:   true,
			Timeshift:  6 * time.Second,
			Pause:      time.Hour,
			PauseQuota: 1 << 30,
			PauseDir:   dir,
		})
		require.NoError(t, err)

		ctx, stop := context.WithCancel(t.Context())
		defer g.components.Database.Close()
		defer g.workers.Wait()
		defer stop()

		g.startInputs(ctx)
		g.startTimeShift(ctx)
		routes := g.routes(nil)
		ask := func(method, path string, body io.Reader) int {
			request := httptest.NewRequestWithContext(ctx, method, "http://localhost"+path, body)
			request.RemoteAddr = "127.0.0.1:1234"
			answer := httptest.NewRecorder()
			routes.ServeHTTP(answer, request)

			return answer.Code
		}

		<-time.After(5 * time.Second)
		require.Equal(t, http.StatusOK, ask("GET", "/live/3000-1/manifest.mpd", nil))
		require.Equal(t, http.StatusOK, ask("PUT", "/api/v1/pauses/phone", strings.NewReader(`{"service":"3000-1"}`)))

		<-time.After(3 * time.Minute)
		source := g.components.TimeShift.Source(g.components.Store.Service(broadcast.Pattern).Source(), "")
		window, err := source.Window(ctx, playback.Request{})
		require.NoError(t, err)
		require.Greater(t, window.End-window.Start(), 3*time.Minute)

		require.Equal(t, http.StatusNoContent, ask("DELETE", "/api/v1/pauses/phone", nil))
		<-time.After(90 * time.Second)
		files, err := os.ReadDir(dir)
		require.NoError(t, err)
		require.Empty(t, files, "the disk may sleep once the lease has ended")
	})
}
