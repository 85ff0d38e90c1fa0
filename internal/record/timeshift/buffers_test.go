package timeshift

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// watched keeps a service of 1 Mbit/s, whose window is 6 s, for some time.
func watched(t *testing.T, config Config, d time.Duration) (*Buffers, *broadcast.Reception) {
	t.Helper()
	air := broadcast.New(t, station.Load(lls.ProtocolROUTE, 2, 1_000_000, 1), 6*time.Second)
	config.Clock = air.Clock
	buffers := New(config)
	go buffers.Run(t.Context())

	for range d / time.Second {
		air.Play(time.Second)
		buffers.Keep(air.Service(broadcast.Pattern).Source())
		synctest.Wait()
	}

	return buffers, air
}

func held(buffers *Buffers, air *broadcast.Reception, id media.ServiceID) float64 {
	source := buffers.Source(air.Service(id).Source(), air.Window(id).Token)
	w := source.Peek(playback.Interest{})
	return (w.End - w.Start()).Seconds()
}

func bytesIn(t *testing.T, dir string) (total int64) {
	t.Helper()
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, file := range files {
		info, err := file.Info()
		require.NoError(t, err)
		total += info.Size()
	}

	return total
}

func TestOnlyWhatIsWatchedGoesToDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		buffers, air := watched(t, Config{Dir: dir, Depth: 20 * time.Second, Quota: 1 << 23}, 30*time.Second)
		require.InDelta(t, 20, held(buffers, air, broadcast.Pattern), 1.5)
		require.InDelta(t, 6, held(buffers, air, broadcast.Periods), 2.5)

		air.Play(idleTime + time.Second)
		synctest.Wait()
		air.Play(time.Second)
		synctest.Wait()
		require.Zero(t, bytesIn(t, dir))
	})
}

func TestTheQuotaShortensThePause(t *testing.T) {
	const quota = 2 << 20

	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		buffers, air := watched(t, Config{Dir: dir, Depth: time.Hour, Quota: quota}, 30*time.Second)
		require.LessOrEqual(t, bytesIn(t, dir), int64(quota))
		require.InDelta(t, 14, held(buffers, air, broadcast.Pattern), 3)
	})
}

func TestAMissingDiskLeavesTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := Config{Dir: filepath.Join(os.DevNull, "pause"), Depth: time.Hour, Quota: 1 << 30}
		buffers, air := watched(t, config, 12*time.Second)
		require.Contains(t, buffers.Problem(), config.Dir)
		require.InDelta(t, 6, held(buffers, air, broadcast.Pattern), 2.5)
	})
}

func TestABufferThatHasLostItsTunerStillSharesTheQuota(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const quota = 4 << 20

		dir := t.TempDir()
		buffers, air := watched(t, Config{Dir: dir, Depth: time.Hour, Quota: quota}, 45*time.Second)
		paused := air.Service(broadcast.Pattern)
		paused.SetDormant(true)

		other := broadcast.New(t, station.Load(lls.ProtocolROUTE, 2, 1_000_000, 1), 6*time.Second)
		for range 45 {
			other.Play(time.Second)
			air.Clock.Advance(time.Second)
			buffers.Keep(paused.Source())
			buffers.Keep(other.Service(broadcast.Pattern).Source())
			synctest.Wait()
		}

		require.InDelta(t, quota, bytesIn(t, dir), quota/8)

		w, err := buffers.Source(paused.Source(), "").Window(t.Context(), playback.Request{})
		require.NoError(t, err)
		require.Greater(t, w.End-w.Start(), 10*time.Second, "the paused viewer keeps an equal share")
	})
}

func TestAProblemEndsWithTheLastViewer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := Config{Dir: filepath.Join(os.DevNull, "pause"), Depth: time.Hour, Quota: 1 << 30}
		buffers, air := watched(t, config, 5*time.Second)
		require.Contains(t, buffers.Problem(), "nothing can be kept")

		for range 3 {
			air.Play(idleTime / 2)
			synctest.Wait()
		}

		require.Empty(t, buffers.Problem())
	})
}
