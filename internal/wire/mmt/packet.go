// Package mmt reads and writes MMTP packets and MMT signaling (ISO/IEC 23008-1,
// A/331 §7.2). Nothing that it reads is copied.
package mmt

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// The payload types that ATSC uses.
const (
	TypeMPU       = 0
	TypeSignaling = 2
)

const (
	flagCounter    = 0x20
	flagCompressed = 0x20 // in the second byte
	fecSource      = 1
)

var (
	errShortPacket = errors.New("MMTP header does not fit its packet")
	errCompressed  = errors.New("MMTP header compression is not supported")
)

// Packet is one MMTP packet.
type Packet struct {
	Type     uint8
	ID       uint16
	Sequence uint32
	Payload  []byte
}

// Parse reads a packet of version 0 or 1.
func (p *Packet) Parse(b []byte) error {
	const (
		fixedSize        = 12
		fecPayloadIDSize = 4
	)

	if len(b) < fixedSize {
		return bits.Short(errShortPacket, len(b), fixedSize)
	}

	size := fixedSize + int(b[0]&flagCounter>>3)
	extended := false
	version := b[0] >> 6
	switch {
	case version == 0:
		p.Type = b[1] & 0x3f
		extended = b[0]&0x02 != 0
	case version > 1:
		return fmt.Errorf("MMTP version %d is not supported", version)
	case b[1]&flagCompressed != 0:
		return errCompressed
	default:
		p.Type = b[1] & 0x0f
		extended = b[0]&0x04 != 0
		size += 2 // the QoS bits are there whatever the flags say
	}

	if extended {
		size += 4
		if size <= len(b) {
			size += int(binary.BigEndian.Uint16(b[size-2:]))
		}
	}

	end := len(b)
	if b[0]>>3&3 == fecSource {
		end -= fecPayloadIDSize
	}

	if size > end {
		return bits.Short(errShortPacket, end, size)
	}

	p.ID = binary.BigEndian.Uint16(b[2:])
	p.Sequence = binary.BigEndian.Uint32(b[8:])
	p.Payload = b[size:end]
	return nil
}

// Marshal writes the packet in version 1, with a send time in NTP's short format.
func (p *Packet) Marshal(sent uint32) []byte {
	return new(bits.Writer).U8(1 << 6).U8(p.Type).U16(p.ID).U32(sent).U32(p.Sequence).U16(0).Append(p.Payload).Bytes()
}

// SentAt returns the low 16 bits of the NTP seconds at which a packet was sent, and false if it has no timestamp.
func SentAt(packet []byte) (seconds uint16, stated bool) {
	if len(packet) < 8 {
		return 0, false
	}

	return binary.BigEndian.Uint16(packet[4:]), binary.BigEndian.Uint32(packet[4:]) != 0
}
