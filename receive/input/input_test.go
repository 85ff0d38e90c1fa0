package input

import (
	"bytes"
	"context"
	"encoding/binary"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

var aired = time.Unix(1e9, 0)

type arrival struct {
	at      time.Duration
	payload string
}

// recorder is a Receiver. An interruption arrives as an empty payload.
type recorder chan arrival

func (r recorder) Push(d *udp.Datagram) {
	r <- arrival{at: d.Time.Sub(aired), payload: string(d.Payload)}
}
func (r recorder) Interrupt()             { r <- arrival{} }
func (recorder) Tick(time.Time)           {}
func (recorder) Groups() []netip.AddrPort { return nil }
func (recorder) Diagnose() error          { return nil }

func ipPacket(payload string) []byte {
	d := udp.Datagram{
		Src:     netip.MustParseAddr("192.0.2.1"),
		Dst:     netip.MustParseAddrPort("239.0.0.1:5"),
		Payload: []byte(payload),
	}

	return d.AppendIP(nil)
}

func capture(arrivals ...arrival) []byte {
	data := pcap.AppendHeader(nil, udp.LinkRaw)
	for _, a := range arrivals {
		data = pcap.AppendRecord(data, aired.Add(a.at), ipPacket(a.payload))
	}

	return data
}

func options() (Options, *clock.Manual) {
	manual := clock.NewManual(aired.Add(time.Hour))
	return Options{Clock: manual, Faults: new(fault.Counter), Log: slog.New(slog.DiscardHandler)}, manual
}

func start(t *testing.T, in *Input) recorder {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	r := make(recorder, 100)
	done := make(chan error)
	go func() { done <- in.Run(ctx, r, nil) }()
	t.Cleanup(func() { cancel(); t.Log(<-done) })
	return r
}

func TestFragmentsAreJoinedInAnyOrder(t *testing.T) {
	payload := strings.Repeat("0123456789", 10)
	whole := ipPacket(payload)
	fragment := func(from, to int) []byte {
		packet := append(bytes.Clone(whole[:20]), whole[20+from:20+to]...)
		flags := uint16(from / 8)
		if 20+to < len(whole) {
			flags |= 0x2000
		}

		binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
		binary.BigEndian.PutUint16(packet[6:], flags)
		return packet
	}

	data := capture()
	for _, span := range [][2]int{{80, 108}, {0, 40}, {40, 80}, {0, 40}, {40, 80}, {80, 108}} {
		data = pcap.AppendRecord(data, aired, fragment(span[0], span[1]))
	}

	o, _ := options()
	r := start(t, FromReader("test", bytes.NewReader(data), o))
	require.Equal(t, []arrival{{0, payload}, {0, payload}, {}}, []arrival{<-r, <-r, <-r})
}

func TestRealTimeWaitsForEachPacket(t *testing.T) {
	o, wall := options()
	o.RealTime = true
	r := start(t, FromReader("test",
		bytes.NewReader(capture(arrival{at: 0, payload: "a"}, arrival{at: time.Second, payload: "b"})), o))
	require.Equal(t, "a", (<-r).payload)
	for range 10 {
		wall.AwaitTimers(1)
		require.Empty(t, r)
		wall.Advance(100 * time.Millisecond)
	}

	require.Equal(t, arrival{at: time.Second, payload: "b"}, <-r)
}

func TestLoopKeepsTheClockRunningForward(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a, b.txt")
	require.NoError(t, os.WriteFile(path,
		capture(arrival{at: 0, payload: "a"}, arrival{at: time.Second, payload: "b"}), 0o600))
	o, wall := options()
	o.Loop = true
	in, err := Open(path, o)
	require.NoError(t, err)
	r := start(t, in)
	require.Equal(t, []arrival{{0, "a"}, {time.Second, "b"}, {}}, []arrival{<-r, <-r, <-r})
	wall.AwaitTimers(1)
	wall.Advance(time.Second)
	require.Equal(t, []arrival{{time.Second, "a"}, {2 * time.Second, "b"}, {}}, []arrival{<-r, <-r, <-r})
	require.Equal(t, aired.Add(2*time.Second), in.Now())
}

// openStream connects to a server that answers one request, the nth, with a packet and
// then stalls. It refuses all others. The channel is closed when that request ends.
func openStream(t *testing.T, n int32) (*Input, *clock.Manual, chan struct{}) {
	t.Helper()
	var requests atomic.Int32
	ended := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) != n {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}

		_, _ = w.Write(capture(arrival{at: 0, payload: "live"}))
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
		close(ended)
	}))

	t.Cleanup(server.Close)
	o, wall := options()
	in, err := Open(strings.Replace(server.URL, "//", "//user:secret@", 1), o)
	require.NoError(t, err)
	return in, wall, ended
}

func TestStreamReconnects(t *testing.T) {
	in, wall, _ := openStream(t, 2)
	r := start(t, in)
	wall.AwaitTimers(2) // the watchdog's and the retry's
	status := in.Status()
	require.Equal(t, StateReconnecting, status.State)
	require.Contains(t, status.Message, "503")
	require.NotContains(t, status.Spec, "secret")

	wall.Advance(minRetry)
	require.Equal(t, arrival{at: time.Hour + minRetry, payload: "live"}, <-r)
	require.Equal(t, StateReceiving, in.Status().State)
}

func TestStalledStreamIsDropped(t *testing.T) {
	in, wall, ended := openStream(t, 1)
	<-start(t, in)
	for in.Status().State != StateReconnecting {
		wall.AwaitTimers(1)
		wall.Advance(stallTime)
	}

	<-ended
	require.NotEmpty(t, in.Status().Message)
}
