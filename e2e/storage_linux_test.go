package e2e

import (
	"crypto/sha256"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func (g *gateway) storageProblem() string {
	return getJSON[struct{ StorageProblem string }](g, "/api/v1/status").StorageProblem
}

func TestGuideAndChannelsSurviveKills(t *testing.T) {
	t.Parallel()
	dir := "--data-dir=" + filepath.Join(t.TempDir(), "my data?#%")
	first := serveCapture(t, guideCapture(t), dir)
	airings := first.airings("")
	first.kill()

	// These are killed while they are busy with another broadcast and its guide.
	lineup := append(station.Load(lls.ProtocolROUTE, 3, 0, 1), station.LargeGuide(2, 1)...)
	busy := writeCapture(t, station.Options{Start: time.Now(), Duration: 20 * time.Second, Lineup: lineup, BSID: 7})
	for _, packets := range []int{1, 300, 2000} {
		g := start(t, "serve", dir, "--pace=fast", "--input", busy)
		g.await("some packets", func() bool { return g.input().Packets >= packets })
		g.kill()
	}

	g := serveCapture(t, otherStation(t), dir)
	require.NotEmpty(t, airings)
	require.Equal(t, airings, g.airings("?service=3000-1&service=3000-2&service=3000-3&service=3000-4"))
	require.Contains(t, string(g.get("/files/3000/logo-1.svg")), "<svg")
	require.Empty(t, g.storageProblem())
}

func TestUnchangedCarouselWritesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	capture := guideCapture(t)
	first := serveCapture(t, capture, "--data-dir", dir)
	round := first.input().Packets
	first.stop()
	digest := func(suffix string) [sha256.Size]byte {
		records := readFile(t, filepath.Join(dir, "atsc3gw.db"+suffix))
		return sha256.Sum256(append(records, readFile(t, filepath.Join(dir, "guide.db"+suffix))...))
	}

	before := digest("")
	g := start(t, "serve", "--data-dir", dir, "--input", capture, "--pace=fast", "--loop")
	g.await("many rounds", func() bool { return g.input().Packets > 20*round })
	require.Equal(t, sha256.Sum256(nil), digest("-wal"))

	_, stderr, err := run(nil, "demo", "--listen=127.0.0.1:0", "--no-mdns", "--data-dir", dir)
	require.Error(t, err)
	require.Contains(t, stderr, "another gateway is using the folder")
	g.stop()
	require.Equal(t, before, digest(""))
}

func TestCorruptDatabaseIsSetAside(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "atsc3gw.db")
	capture := guideCapture(t)

	first := serveCapture(t, capture, "--data-dir", dir)
	airings := first.airings("")
	first.stop()

	data := readFile(t, path)
	clear(data[4096:40960])
	require.NoError(t, os.WriteFile(path, data, 0o600))

	g := serveCapture(t, capture, "--data-dir", dir)
	g.requireStationGuide(airings)
	require.Contains(t, g.storageProblem(), "set aside as "+path+".corrupt-1")
	require.Equal(t, data, readFile(t, path+".corrupt-1"))
	g.stop()

	data = readFile(t, path)
	data[63] = 99 // user_version
	require.NoError(t, os.WriteFile(path, data, 0o600))

	_, stderr, err := run(nil, "demo", "--listen=127.0.0.1:0", "--no-mdns", "--data-dir", dir)
	require.Error(t, err)
	require.Contains(t, stderr, "newer version")
}

func TestFullOrReadOnlyDiskDoesNotStopTV(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		dir := t.TempDir()
		require.NoError(t, syscall.Mount("none", dir, "tmpfs", 0, "size=120k"))
		t.Cleanup(func() { require.NoError(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })

		capture := guideCapture(t)
		airings := serveCapture(t, capture).airings("")

		full := serveCapture(t, capture, "--data-dir", dir)
		full.requireStationGuide(airings)
		require.Contains(t, full.storageProblem(), "full")
		require.NoError(t, syscall.Mount("none", dir, "", syscall.MS_REMOUNT, "size=20m"))
		full.stop()

		require.NoError(t, syscall.Mount("none", dir, "", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
		lineup := station.Load(lls.ProtocolROUTE, 1, 0, 1)
		another := writeCapture(t, station.Options{
			Start:    stationStart,
			Duration: 4 * time.Second,
			Lineup:   lineup,
			BSID:     7,
		})

		readOnly := serveCapture(t, another, "--data-dir", dir)
		readOnly.requireStationGuide(airings)

		played := deliveredByAll(t, readOnly.services(), readOnly.getLive)
		require.Equal(t, stationUnits(t, lls.ProtocolROUTE, 4)["3000-1"], played["7-1"])
		require.Contains(t, readOnly.storageProblem(), "Nothing new is being saved")
	})
}

// requireStationGuide checks that a gateway has the demo's guide, its channels and its logos.
func (g *gateway) requireStationGuide(airings []airing) {
	require.NotEmpty(g.t, airings)
	ofOthers := func(a airing) bool { return !strings.HasPrefix(a.Service, "3000-") }
	require.Equal(g.t, airings, slices.DeleteFunc(g.airings(""), ofOthers))
	require.NotEmpty(g.t, g.airings("?service=3000-1"))
	require.Contains(g.t, string(g.get("/files/3000/logo-1.svg")), "<svg")
}

func TestAFullDiskCostsNeitherTVNorARecording(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		dir := t.TempDir()
		require.NoError(t, syscall.Mount("none", dir, "tmpfs", 0, "size=8m"))
		t.Cleanup(func() { require.NoError(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })

		g := serveCapture(t, stationCapture(t, "--duration=6s"), "--recordings", dir)
		kept := g.awaitRecording(g.recordWindow("3000-1").ID, isDone)
		whole := g.get(kept.URLs["file"])
		filler := filepath.Join(dir, "filler")
		require.ErrorIs(t, os.WriteFile(filler, make([]byte, 8<<20), 0o600), syscall.ENOSPC)

		starved := g.recordWindow("3000-2")
		starved = g.awaitRecording(starved.ID, func(r recording) bool { return r.Problem != "" })
		require.Contains(t, starved.Problem, dir)
		require.NotEmpty(t, deliveredByAll(t, g.services(), g.getLive)["3000-2"])
		require.Equal(t, whole, g.get(kept.URLs["file"]))

		require.NoError(t, os.Remove(filler))
		starved = g.awaitRecording(starved.ID, isDone)
		require.Empty(t, starved.Problem)
		require.InDelta(t, 6, starved.Seconds, 1.1)
	})
}
