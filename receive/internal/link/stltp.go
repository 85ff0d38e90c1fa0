package link

import (
	"errors"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	typeTunnel   = 97
	typeBaseband = 78
	firstPLPPort = 30000
	// A tunnel may hold a second RF channel, whose ports are this much higher (§8.1).
	channelPorts    = 100
	maxChannels     = 4
	maxBasebandSize = 1 << 14
)

var innerGroup = netip.MustParseAddr("239.0.51.48")

// tunnel unpacks STLTP, which takes a station's signal to its transmitter (A/324 §8).
type tunnel struct {
	// locked says that dst has been seen to carry the tunnel.
	locked   bool
	dst      netip.AddrPort
	sequence uint16
	inner    splitter
	plps     [maxChannels * channelPorts]baseband
}

type baseband struct {
	sequence uint16
	size     int // 0 between packets
	data     []byte
	packets  splitter
}

// add unpacks a datagram of the tunnel, and reports whether it was one.
func (t *tunnel) add(d *Decoder, datagram *udp.Datagram) bool {
	var p rtp.Packet
	if !rtp.Is(datagram.Payload) || p.Parse(datagram.Payload) != nil {
		return false
	}

	if datagram.Dst.Addr() == innerGroup {
		t.addInner(d, datagram.Dst.Port(), &p)
		return true
	}

	if p.Type != typeTunnel || (t.locked && datagram.Dst != t.dst) {
		return false
	}

	if p.Sequence != t.sequence+1 || datagram.Dst != t.dst {
		t.inner.lose()
	}

	t.sequence = p.Sequence
	t.dst = datagram.Dst
	t.inner.measure = measureIP
	slice := alp.Slice{Data: p.Payload, Start: -1}
	offset := int(p.SSRC & 0xffff)
	if p.Marker && offset <= len(p.Payload) {
		slice.Start = offset
	}

	err := t.inner.add(slice)
	if t.locked {
		d.count(err)
	}

	for packet := t.inner.next(); packet != nil; packet = t.inner.next() {
		var ip udp.IPPacket
		var inner udp.Datagram
		if ip.Parse(packet) == nil && inner.Parse(&ip) == nil && ip.Dst == innerGroup && p.Parse(inner.Payload) == nil {
			t.locked = true
			t.addInner(d, inner.Dst.Port(), &p)
		}
	}

	return t.locked
}

// addInner adds an inner packet to its PLP's baseband packet, and decodes that once it is whole.
func (t *tunnel) addInner(d *Decoder, port uint16, p *rtp.Packet) {
	port -= firstPLPPort
	if int(port) >= len(t.plps) || port%channelPorts >= maxPLPs || p.Type != typeBaseband {
		return
	}

	b := &t.plps[port]
	if p.Sequence != b.sequence+1 && b.packets.synced {
		d.count(errors.New("a packet of the STLTP tunnel is missing"))
		b.packets.lose()
		b.size = 0
	}

	b.sequence = p.Sequence
	b.packets.measure = measureALP
	if p.Marker {
		b.size = int(min(p.SSRC, maxBasebandSize))
		b.data = b.data[:0]
	}

	if b.size == 0 {
		return
	}

	b.data = append(b.data, p.Payload...)
	if len(b.data) < b.size {
		return
	}

	slice, err := alp.ParseBaseband(b.data[:b.size])
	b.size = 0
	if err == nil {
		err = b.packets.add(slice)
	}

	d.count(err)
	d.current = int(port % channelPorts)
	d.labelled = true
	for packet := b.packets.next(); packet != nil; packet = b.packets.next() {
		d.count(d.addALP(packet))
	}
}
