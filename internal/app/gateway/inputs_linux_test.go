package gateway

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// captureWithLateSLT writes a capture that begins with other traffic, which takes longer to read than a request does
// to answer.
func captureWithLateSLT(t *testing.T) (path string) {
	t.Helper()
	signal, err := io.ReadAll(station.New(station.Options{Start: broadcast.Start, Duration: time.Second}))
	require.NoError(t, err)

	capture := pcap.AppendHeader(nil, udp.LinkEthernet)
	records := signal[len(capture):]
	other := udp.Datagram{Src: netip.MustParseAddr("192.0.2.9"), Dst: netip.MustParseAddrPort("239.9.9.9:9")}
	for range 100_000 {
		capture = pcap.AppendRecord(capture, broadcast.Start, other.AppendEthernet(nil))
	}

	path = filepath.Join(t.TempDir(), "late.pcap")
	require.NoError(t, os.WriteFile(path, slices.Concat(capture, records), 0o600))

	return path
}

func TestTheFirstAnswerKnowsACapturesServices(t *testing.T) {
	g, err := New(Config{
		Clock:     clock.NewManual(broadcast.Start),
		Log:       slog.New(slog.DiscardHandler),
		Inputs:    []string{captureWithLateSLT(t)},
		Timeshift: 10 * time.Second,
		DataDir:   t.TempDir(),
	})
	require.NoError(t, err)

	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	stopped := make(chan error)
	go func() { stopped <- g.Run(ctx, listener) }()

	require.Contains(t, get(t, "http://"+listener.Addr().String()+"/api/v1/services"), "3000-1")
	stop()
	require.NoError(t, <-stopped)
}
