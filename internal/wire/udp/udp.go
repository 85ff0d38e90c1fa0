// Package udp reads and writes the layers below a broadcast's datagrams: link
// headers, IPv4 and UDP.
package udp

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

const (
	ipHeaderSize  = 20
	udpHeaderSize = 8
	protocolUDP   = 17

	flagMoreFragments = 0x2000
	maskOffset        = 0x1fff
)

var (
	// ErrOtherProtocol reports a packet that is not UDP over IPv4.
	ErrOtherProtocol = errors.New("not UDP over IPv4")
	// ErrTruncated reports a packet that is shorter than its headers say.
	ErrTruncated = errors.New("packet is shorter than its header says")
)

// Datagram is a UDP datagram and when it arrived, by its input's clock.
type Datagram struct {
	Time    time.Time
	Src     netip.Addr
	Dst     netip.AddrPort
	Payload []byte
}

// Session is where signaling says that datagrams go, and where from. Src may
// be zero, and is often wrong.
type Session struct {
	Src netip.Addr
	Dst netip.AddrPort
}

// IPPacket is an IPv4 packet that holds a UDP datagram or a fragment of one.
type IPPacket struct {
	Src, Dst      netip.Addr
	ID            uint16
	Offset        int
	MoreFragments bool
	Payload       []byte
}

// Parse reads the packet without copying it. Checksums are not verified,
// because a capture taken on the sender has none yet.
func (p *IPPacket) Parse(b []byte) error {
	if len(b) < ipHeaderSize {
		return bits.Short(ErrTruncated, len(b), ipHeaderSize)
	}

	if b[0]>>4 != 4 || b[9] != protocolUDP {
		return ErrOtherProtocol
	}

	headerSize := int(b[0]&0x0f) * 4
	size := int(binary.BigEndian.Uint16(b[2:]))
	switch {
	case headerSize < ipHeaderSize:
		return bits.Short(ErrTruncated, headerSize, ipHeaderSize)
	case size < headerSize:
		return bits.Short(ErrTruncated, size, headerSize)
	case size > len(b):
		return bits.Short(ErrTruncated, len(b), size)
	}

	fragment := binary.BigEndian.Uint16(b[6:])
	p.Src = netip.AddrFrom4([4]byte(b[12:]))
	p.Dst = netip.AddrFrom4([4]byte(b[16:]))
	p.ID = binary.BigEndian.Uint16(b[4:])
	p.Offset = int(fragment&maskOffset) * 8
	p.MoreFragments = fragment&flagMoreFragments != 0
	p.Payload = b[headerSize:size]
	return nil
}

// IsFragment reports whether the packet holds only part of its datagram.
func (p *IPPacket) IsFragment() bool { return p.MoreFragments || p.Offset != 0 }

// Parse reads the datagram of a whole IP packet without copying it.
func (d *Datagram) Parse(p *IPPacket) error {
	if len(p.Payload) < udpHeaderSize {
		return bits.Short(ErrTruncated, len(p.Payload), udpHeaderSize)
	}

	size := int(binary.BigEndian.Uint16(p.Payload[4:]))
	if size < udpHeaderSize {
		return bits.Short(ErrTruncated, size, udpHeaderSize)
	}

	if size > len(p.Payload) {
		return bits.Short(ErrTruncated, len(p.Payload), size)
	}

	d.Src = p.Src
	d.Dst = netip.AddrPortFrom(p.Dst, binary.BigEndian.Uint16(p.Payload[2:]))
	d.Payload = p.Payload[udpHeaderSize:size]
	return nil
}

// AppendIP appends the datagram as one IPv4 packet, without a UDP checksum.
func (d *Datagram) AppendIP(b []byte) []byte {
	const (
		dontFragment = 0x40
		timeToLive   = 1
	)

	start := len(b)
	size := udpHeaderSize + len(d.Payload)
	src := d.Src.As4()
	dst := d.Dst.Addr().As4()

	b = binary.BigEndian.AppendUint16(append(b, 0x45, 0), uint16(ipHeaderSize+size))
	b = append(b, 0, 0, dontFragment, 0, timeToLive, protocolUDP, 0, 0)
	b = append(b, src[:]...)
	b = append(b, dst[:]...)
	binary.BigEndian.PutUint16(b[start+10:], Checksum(b[start:]))
	for _, field := range [...]uint16{d.Dst.Port(), d.Dst.Port(), uint16(size), 0} {
		b = binary.BigEndian.AppendUint16(b, field)
	}

	return append(b, d.Payload...)
}

// Checksum returns the Internet checksum of an IP header (RFC 1071).
func Checksum(header []byte) uint16 {
	var sum uint32
	for ; len(header) >= 2; header = header[2:] {
		sum += uint32(binary.BigEndian.Uint16(header))
	}

	sum = sum>>16 + sum&0xffff
	return ^uint16(sum + sum>>16)
}

// ParseAddr reads a dotted IPv4 address, also one padded with zeros as in
// "239.255.001.001". It returns the zero Addr for anything else.
func ParseAddr(text string) netip.Addr {
	var octets [4]byte
	index := 0
	digits := 0
	value := 0
	for _, c := range []byte(text + ".") {
		switch {
		case c >= '0' && c <= '9' && digits < 3:
			digits++
			value = value*10 + int(c-'0')
		case c == '.' && digits > 0 && value < 256 && index < 4:
			octets[index] = byte(value)
			index++
			digits = 0
			value = 0

		default:
			return netip.Addr{}
		}
	}

	if index != 4 {
		return netip.Addr{}
	}

	return netip.AddrFrom4(octets)
}
