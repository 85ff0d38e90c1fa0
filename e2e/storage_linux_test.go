package e2e

import (
	"crypto/sha256"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func (g *gateway) storageProblem() string {
	return getJSON[struct{ StorageProblem string }](g, "/api/v1/status").StorageProblem
}

func (g *gateway) requireLasVegas() {
	require.Len(g.t, g.airings(""), 439)
	require.NotEmpty(g.t, g.airings("?service=50-5004"))
	require.NotEmpty(g.t, g.get("/files/50/s10269_ll_h3_ab.png"))
}

func TestGuideAndChannelsSurviveKills(t *testing.T) {
	t.Parallel()
	dir := "--data-dir=" + filepath.Join(t.TempDir(), "my data?#%")
	serveCapture(t, capturePath(t, "esg-las-vegas"), dir).kill()
	// These are killed while they are busy with another broadcast.
	busy := stationCapture(t, "--duration=20s")
	for _, packets := range []int{1, 300, 2000} {
		g := start(t, "serve", dir, "--pace=fast", "--input", busy)
		g.await("some packets", func() bool { return g.input().Packets >= packets })
		g.kill()
	}

	g := serveCapture(t, capturePath(t, "lls-signed"), dir)
	require.Len(t, g.airings("?service=50-5004&service=33.1&service=23.1&service=23.2"), 439)
	require.NotEmpty(t, g.get("/files/50/s10269_ll_h3_ab.png"))
	require.Empty(t, g.storageProblem())
}

func TestUnchangedCarouselWritesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	args := []string{"--data-dir", dir, "--input", capturePath(t, "esg-las-vegas")}
	serveCapture(t, capturePath(t, "esg-las-vegas"), args[:2]...).stop()
	sum := func() [32]byte {
		data, err := os.ReadFile(filepath.Join(dir, "atsc3gw.db"))
		require.NoError(t, err)
		return sha256.Sum256(data)
	}

	before := sum()
	g := start(t, "serve", append(args, "--pace=fast", "--loop")...)
	g.await("many rounds", func() bool { return g.input().Packets > 20*248 })
	journal, err := os.Stat(filepath.Join(dir, "atsc3gw.db-wal"))
	require.NoError(t, err)
	require.Zero(t, journal.Size())
	g.stop()
	require.Equal(t, before, sum())
}

func TestCorruptDatabaseIsSetAside(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "atsc3gw.db")
	serveCapture(t, capturePath(t, "esg-las-vegas"), "--data-dir", dir).stop()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	clear(data[4096:40960])
	require.NoError(t, os.WriteFile(path, data, 0o600))

	g := serveCapture(t, capturePath(t, "esg-las-vegas"), "--data-dir", dir)
	g.requireLasVegas()
	require.Contains(t, g.storageProblem(), "set aside as "+path+".corrupt-1")
	aside, err := os.ReadFile(path + ".corrupt-1")
	require.NoError(t, err)
	require.Equal(t, data, aside)
	g.stop()

	data, err = os.ReadFile(path)
	require.NoError(t, err)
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
		require.NoError(t, syscall.Mount("none", dir, "tmpfs", 0, "size=200k"))
		t.Cleanup(func() { require.NoError(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
		full := serveCapture(t, capturePath(t, "esg-las-vegas"), "--data-dir", dir)
		full.requireLasVegas()
		require.Contains(t, full.storageProblem(), "full")

		require.NoError(t, syscall.Mount("none", dir, "", syscall.MS_REMOUNT, "size=20m"))
		full.stop()
		require.NoError(t, syscall.Mount("none", dir, "", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
		readOnly := serveCapture(t, capturePath(t, "route-gpac-number"), "--data-dir", dir)
		readOnly.requireLasVegas()
		requireUnits(t, "route-gpac-number", readOnly.services(), readOnly.getLive)
		require.Contains(t, readOnly.storageProblem(), "Nothing new is being saved")
	})
}
