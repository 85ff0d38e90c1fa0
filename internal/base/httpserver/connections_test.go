package httpserver

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestConnectionLimits(t *testing.T) {
	l := new(Limits)
	greedy := netip.MustParseAddr("192.168.1.9")
	proxy := netip.MustParseAddr("127.0.0.1")
	for l.take(greedy) {
		require.LessOrEqual(t, l.Connections(), maxPerClient)
	}

	for l.take(proxy) {
		require.LessOrEqual(t, l.Connections(), maxConnections)
	}

	require.Equal(t, maxConnections, l.Connections())
	l.release(greedy)
	require.True(t, l.take(greedy))
}
