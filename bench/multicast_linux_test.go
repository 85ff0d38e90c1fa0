package bench

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/atsc3gw/atsc3gw/internal/ingest/multicast"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// bareVariable makes the test program the baseline: it reads one datagram per call, and drops it.
const bareVariable = "BENCH_BARE_LOOP"

func TestMain(m *testing.M) {
	if os.Getenv(bareVariable) == "" {
		m.Run()
		return
	}

	device, _ := net.InterfaceByName("in")
	fd, _ := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 4<<20)
	_ = unix.Bind(fd, &unix.SockaddrInet4{Port: barePort})
	for service := range byte(4) {
		_ = unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &unix.IPMreqn{
			Multiaddr: [4]byte{239, 255, 30, service + 1},
			Ifindex:   int32(device.Index),
		})
	}

	buffer := make([]byte, 2048)
	for {
		_, _ = unix.Read(fd, buffer)
	}
}

const barePort = 6000

// send transmits seconds of four services at a multiple of their pace, and returns the number of datagrams.
func send(b *testing.B, signal *station.Station, seconds, speed int, port uint16) (count int) {
	b.Helper()
	sender, err := multicast.Dial("out")
	require.NoError(b, err)
	defer sender.Close()
	var all []udp.Datagram
	for range seconds {
		all = append(all, signal.NextSecond()...)
	}

	started := time.Now()
	for _, d := range all {
		if wait := d.Time.Sub(all[0].Time)/time.Duration(speed) - time.Since(started); wait > 0 {
			pause := unix.NsecToTimespec(wait.Nanoseconds()) // finer than the runtime's timers
			_ = unix.Nanosleep(&pause, nil)
		}

		d.Dst = netip.AddrPortFrom(d.Dst.Addr(), cmp.Or(port, d.Dst.Port()))
		require.NoError(b, sender.Send(&d))
	}

	require.Less(b, time.Since(started), time.Duration(seconds)*time.Second/time.Duration(speed)*11/10,
		"the sender could not keep the pace")
	return len(all)
}

// BenchmarkMulticast receives 26 Mbit/s over a virtual cable.
func BenchmarkMulticast(b *testing.B) {
	testkit.BenchmarkInNamespace(b, func() {
		testkit.Cable(b)
		const seconds = 20
		bare := exec.CommandContext(b.Context(), os.Args[0])
		bare.Env = append(os.Environ(), bareVariable+"=1")
		require.NoError(b, bare.Start())
		newSignal := func() *station.Station {
			return station.New(station.Options{Start: time.Unix(1.8e9, 0), Lineup: fourServices(lls.ProtocolROUTE)})
		}
		share := func(pid int, signal *station.Station, port uint16) float64 {
			before := cpuTime(b, pid)
			send(b, signal, seconds, 1, port)
			return 100 * (cpuTime(b, pid) - before).Seconds() / seconds
		}

		baseline := share(bare.Process.Pid, newSignal(), barePort)
		require.NoError(b, bare.Process.Kill())

		url, pid := startProgram(b, nil, "--input=udp://in")
		signal := newSignal()
		send(b, signal, 4, 1, 0)
		send(b, signal, 40, 10, 0) // fills the window
		own := share(pid, signal, 0)
		lost := func(seconds, speed int) float64 {
			received := func() int {
				<-time.After(200 * time.Millisecond)
				return awaitInput(b, url, func(inputStatus) bool { return true }).Packets
			}

			before := received()
			return float64(before + send(b, signal, seconds, speed, 0) - received())
		}

		b.ReportMetric(0, "ns/op")
		b.ReportMetric(own, "%-core")
		b.ReportMetric(own/baseline, "x-bare-loop")
		b.ReportMetric(lost(100, 10), "lost-at-10x")
		fetched := watch(b, url, 200)
		b.ReportMetric(lost(seconds, 1), "lost-with-200-viewers")
		b.ReportMetric(float64(fetched.Load())/seconds, "segments/s")
	})
}

// watch has viewers fetch each video segment of the first service as it comes.
func watch(b *testing.B, url string, viewers int) (fetched *atomic.Int64) {
	b.Helper()
	fetched = new(atomic.Int64)
	folder, first, duration := latestSegment(b, url)
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: viewers}}
	for range viewers {
		go func() {
			for at := first + duration; b.Context().Err() == nil; at += duration {
				request, _ := http.NewRequestWithContext(b.Context(), http.MethodGet,
					fmt.Sprintf("%s/%d.m4s", folder, at), http.NoBody)
				if response, err := client.Do(request); err == nil {
					_, err := io.Copy(io.Discard, response.Body)
					if errors.Join(err, response.Body.Close()) == nil && response.StatusCode == http.StatusOK {
						fetched.Add(1)
					}
				}
			}
		}()
	}

	return fetched
}
