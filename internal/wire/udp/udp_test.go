package udp

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	packet = []byte{
		0x45, 0, 0, 30, 0, 0, 0x40, 0, 1, 17, 0xc0, 0x91, 192, 0, 2, 1, 224, 0, 23, 60,
		0x13, 0x49, 0x13, 0x49, 0, 10, 0, 0, 'h', 'i',
	}
	datagram = Datagram{
		Src:     netip.MustParseAddr("192.0.2.1"),
		Dst:     netip.MustParseAddrPort("224.0.23.60:4937"),
		Payload: []byte("hi"),
	}
)

func TestEveryLinkType(t *testing.T) {
	zeros := func(n int, tail ...byte) []byte { return append(make([]byte, n), tail...) }
	for name, c := range map[string]struct {
		linkType uint16
		header   []byte
	}{
		"ethernet":       {1, zeros(12, 8, 0)},
		"vlan":           {1, zeros(12, 0x81, 0, 0, 5, 8, 0)},
		"double vlan":    {1, zeros(12, 0x88, 0xa8, 0, 5, 0x81, 0, 0, 6, 8, 0)},
		"cooked":         {113, zeros(14, 8, 0)},
		"cooked vlan":    {113, zeros(14, 0x81, 0, 0, 5, 8, 0)},
		"cooked 2":       {276, append([]byte{8, 0}, zeros(18)...)},
		"loopback":       {0, []byte{2, 0, 0, 0}},
		"loopback (big)": {108, []byte{0, 0, 0, 2}},
		"raw":            {101, nil},
		"ipv4":           {228, nil},
	} {
		ip, err := Unlink(c.linkType, slices.Concat(c.header, packet, zeros(6)))
		require.NoError(t, err, name)
		var p IPPacket
		require.NoError(t, p.Parse(ip), name)
		var d Datagram
		require.NoError(t, d.Parse(&p), name)
		require.Equal(t, datagram, d, name)
	}
}

func TestAppendIP(t *testing.T) {
	require.Equal(t, packet, datagram.AppendIP(nil))
}

func TestEveryTruncationIsAnError(t *testing.T) {
	for n := range packet {
		require.ErrorIs(t, new(IPPacket).Parse(packet[:n]), ErrTruncated)
	}
}

func TestParseAddr(t *testing.T) {
	require.Equal(t, "239.255.1.10", ParseAddr("239.255.001.010").String())
	for _, bad := range []string{"", "1.2.3", "1.2.3.4.5", "1.2.3.256", "1..2.3", "::1"} {
		require.False(t, ParseAddr(bad).IsValid(), bad)
	}
}
