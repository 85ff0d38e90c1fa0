package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// joinLAN gives the namespace a link on which broadcasts come back.
func joinLAN(t *testing.T) {
	t.Helper()
	testkit.IP(
		t,
		"link add lan type veth peer name far",
		"address add 192.168.7.2/24 broadcast + dev lan",
		"link set lan up",
		"link set far up",
	)
}

func TestAScanFindsTheTunerAndIsKept(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		_, stderr, err := run(nil, "scan", "--data-dir", t.TempDir())
		require.Error(t, err)
		require.Contains(t, stderr, "no HDHomeRun answered")

		joinLAN(t)
		tuner := &simulator.Tuner{
			Clock:    clock.Wall{},
			Formats:  []string{"alp-pcap"},
			Stations: map[int]station.Options{20: {}},
		}

		server := httptest.NewServer(tuner)
		defer server.Close()
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: hdhr.Port})
		require.NoError(t, err)
		defer conn.Close()
		go simulator.Answer(conn, server.Listener.Addr().(*net.TCPAddr).Port)
		found, _ := testkit.Run(t, nil, "hdhomerun_config", "discover")
		require.Contains(t, found, fmt.Sprintf("device %08X found", simulator.ID))

		dir := t.TempDir()
		require.Contains(t, mustRun(t, nil, "scan", "--data-dir", dir), `2.1  "Pattern"  3000-1`)
		g := start(t, "serve", "--data-dir", dir, "--log-level=debug")
		require.Contains(t, string(g.get("/live/3000-3/manifest.mpd")), "avc1")
		require.Equal(t, []string{"/tuner1/ch20p0p1?format=alp-pcap"}, tuner.Streams())
		status := string(g.get("/api/v1/status"))
		g.stop()
		require.NotContains(t, status+g.log.String(), simulator.DeviceAuth)
		g.await("the tuner to be freed", func() bool { return len(tuner.Streams()) == 0 })
	})
}

func TestEveryTunerInTheHomeIsFoundAndUsed(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		joinLAN(t)

		ports := map[uint32]int{}
		for _, bsid := range []uint16{1, 2} {
			onAir := station.Options{BSID: bsid, Lineup: station.Load(lls.ProtocolROUTE, 1, 0, 1)}
			tuner := &simulator.Tuner{
				Clock:    clock.Wall{},
				ID:       hdhr.ValidID(0x10a00000 + uint32(bsid)<<4),
				Formats:  []string{"alp-pcap"},
				Stations: map[int]station.Options{20: onAir},
			}

			server := httptest.NewServer(tuner)
			defer server.Close()
			ports[tuner.ID] = server.Listener.Addr().(*net.TCPAddr).Port
		}

		conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: hdhr.Port})
		require.NoError(t, err)
		defer conn.Close()
		go simulator.AnswerFor(conn, ports)

		dir := t.TempDir()
		require.Contains(t, mustRun(t, nil, "scan", "--data-dir", dir, "--scan-channels=20"), "2 services are known")
		g := start(t, "serve", "--data-dir", dir, "--input=hdhomerun://", "--input=hdhomerun://")
		defer g.stop()

		for _, id := range []string{"1-1", "2-1", "1-1"} {
			require.Contains(t, string(g.get("/live/"+id+"/manifest.mpd")), "avc1")
		}
	})
}

func TestTheEmulationIsFoundButNotByTheGateway(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		joinLAN(t)
		g := start(t, "serve", "--listen=:8330", "--no-mdns=false")
		id := getJSON[hdhr.Device](g, "/discover.json").DeviceID
		number, err := strconv.ParseUint(id, 16, 32)
		require.NoError(t, err)
		require.EqualValues(t, number, hdhr.ValidID(uint32(number)))
		g.await("hdhomerun_config to find it", func() bool {
			found, _ := testkit.Run(t, nil, "sh", "-c", "hdhomerun_config discover || true")
			return strings.Contains(found, "device "+id+" found")
		})

		_, stderr, _ := run(nil, "scan", "--data-dir", t.TempDir())
		require.Contains(t, stderr, "no HDHomeRun answered")
		_, stderr, _ = run(nil, "scan", "--data-dir", t.TempDir(), "--input=hdhomerun://127.0.0.1:8330")
		require.Contains(t, stderr, "not a tuner")
	})
}

func openTun(t *testing.T, name string) int {
	t.Helper()
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		testkit.Missing(t, "/dev/net/tun")
	}

	request, err := unix.NewIfreq(name)
	require.NoError(t, err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	require.NoError(t, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	return fd
}

func TestARawIPInterfaceIsTunedByACommand(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		tun := openTun(t, "alp0")
		dir := t.TempDir()
		testkit.IP(t, "address add 10.9.9.9/32 dev alp0", "link set alp0 up")
		var done atomic.Bool
		defer done.Store(true)
		go func() {
			signal := station.New(station.Options{Start: time.Now()})
			for !done.Load() {
				for _, d := range signal.NextSecond() {
					<-time.After(time.Until(d.Time))
					_, _ = unix.Write(tun, d.AppendIP(nil)) // a loss shows below
				}
			}
		}()

		g := start(t, "serve", "--input=udp://alp0", "--scan-channels=33-33", "--tune-command",
			"touch "+filepath.Join(dir, "{channel}-{hz}"))
		g.await("the scan to start", func() bool {
			return g.request(http.MethodPost, "/api/v1/scan", "").status == http.StatusOK
		})
		g.await("its end", func() bool { return getJSON[struct{ State string }](g, "/api/v1/scan").State == "ready" })
		require.Len(t, g.services(), 5)
		require.NoError(t, os.Remove(filepath.Join(dir, "33-587000000")))
		require.Contains(t, string(g.get("/live/3000-1/manifest.mpd")), "avc1")
	})
}
