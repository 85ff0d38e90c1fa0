package input_test

import (
	"bytes"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// FuzzCapture covers pcap, pcapng, the link layers, IP fragments, ALP, its cells, ROHC and STLTP.
func FuzzCapture(f *testing.F) {
	d := seeds.Datagrams()[0]
	packet := alp.Append(nil, alp.TypeIPv4, 0, d.AppendIP(nil))
	rdt := alp.Append(nil, alp.TypeSignaling, alp.SignalingRDT,
		[]byte("\x00\x3e\xff\x01\x00\x02\x18\x40\x11"+strings.Repeat("\x00", 22)))
	compressed := alp.Append(nil, alp.TypeCompressed, 0, []byte("\xc0\x80\xc2data"))
	baseband := rtp.Packet{Marker: true, Type: 78, SSRC: uint32(1 + len(packet)), Payload: append([]byte{0}, packet...)}
	tunnel := udp.Datagram{Src: d.Src, Dst: netip.MustParseAddrPort("239.0.51.48:30000"), Payload: baseband.Marshal()}

	var writer alp.CellWriter
	var cells []byte
	for range 3 {
		cells = writer.Append(cells, alp.SyncSony, packet)
	}

	target := func(t *testing.T, data []byte) {
		options := input.Options{Clock: clock.Wall{}, Faults: new(fault.Counter), Log: slog.New(slog.DiscardHandler)}
		_ = input.FromReader("fuzz", bytes.NewReader(data), options).Run(t.Context(), seeds.NewReceiver(), nil)
	}

	seeds.Fuzz(f, target,
		[][]byte{capture(udp.LinkEthernet, d.AppendEthernet(nil)), capture(udp.LinkIPv4, tunnel.AppendIP(nil))},
		[][]byte{capture(alp.LinkType, packet, rdt, compressed), cells, pcapng()},
	)
}

func capture(linkType uint16, frames ...[]byte) []byte {
	out := pcap.AppendHeader(nil, linkType)
	for _, frame := range frames {
		out = pcap.AppendRecord(out, time.Unix(1.8e9, 0), frame)
	}

	return out
}

// pcapng returns a section, an interface for raw IP, and a packet of four bytes.
func pcapng() []byte {
	w := new(bits.Writer)
	w.U32(0x0a0d0d0a).U32(28).U32(0x1a2b3c4d).U32(1 << 16).U64(0).U32(28)
	w.U32(1).U32(20).U32(udp.LinkIPv4 << 16).U32(0).U32(20)
	w.U32(6).U32(36).U32(0).U64(0).U32(4).U32(4).U32(0).U32(36)

	return w.Bytes()
}
