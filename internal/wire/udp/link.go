package udp

import (
	"encoding/binary"
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Link types, as captures number them.
const (
	LinkNull     = 0
	LinkEthernet = 1
	LinkRaw      = 101
	LinkLoop     = 108
	LinkCooked   = 113
	LinkIPv4     = 228
	LinkCooked2  = 276

	// Some systems write their own number for raw IP.
	linkRawLinux   = 12
	linkRawOpenBSD = 14
)

const etherTypeIPv4 = 0x0800

// ErrLinkType reports a link layer that is not supported.
var ErrLinkType = errors.New("unsupported link type")

// Unlink returns the IP packet inside a frame.
func Unlink(linkType uint16, frame []byte) ([]byte, error) {
	switch linkType {
	case LinkEthernet:
		return afterEtherType(frame, 12, 14)
	case LinkCooked:
		return afterEtherType(frame, 14, 16)
	case LinkCooked2:
		return afterEtherType(frame, 0, 20)
	case LinkNull, LinkLoop:
		return frame[min(4, len(frame)):], nil
	case LinkRaw, LinkIPv4, linkRawLinux, linkRawOpenBSD:
		return frame, nil
	}

	return nil, ErrLinkType
}

func afterEtherType(frame []byte, typeAt, payloadAt int) ([]byte, error) {
	for len(frame) >= payloadAt {
		switch binary.BigEndian.Uint16(frame[typeAt:]) {
		case etherTypeIPv4:
			return frame[payloadAt:], nil
		case 0x8100, 0x88a8, 0x9100: // VLAN tags
			typeAt = payloadAt + 2
			payloadAt += 4
		default:
			return nil, ErrOtherProtocol
		}
	}

	return nil, bits.Short(ErrTruncated, len(frame), payloadAt)
}

// AppendEthernet appends the datagram as an Ethernet multicast frame.
func (d *Datagram) AppendEthernet(b []byte) []byte {
	group := d.Dst.Addr().As4()
	source := d.Src.As4()
	b = append(b, 0x01, 0x00, 0x5e, group[1]&0x7f, group[2], group[3]) // RFC 1112 §6.4
	b = append(b, 0x02, 0x00)                                          // a locally administered address
	b = append(b, source[:]...)
	return d.AppendIP(binary.BigEndian.AppendUint16(b, etherTypeIPv4))
}
