package gateway

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestConnectionLimits(t *testing.T) {
	l := &limitedListener{open: map[netip.Addr]int{}}
	greedy := netip.MustParseAddr("192.168.1.9")
	proxy := netip.MustParseAddr("127.0.0.1")
	for l.take(greedy) {
		require.LessOrEqual(t, l.count(), maxPerClient)
	}

	for l.take(proxy) {
		require.LessOrEqual(t, l.count(), maxConnections)
	}

	require.Equal(t, maxConnections, l.count())
	l.release(greedy)
	require.True(t, l.take(greedy))
}
