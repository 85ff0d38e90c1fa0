// Package alp reads the link layer of ATSC 3.0 (A/330 §5).
package alp

import (
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// LinkType is the number of ALP in a capture.
const LinkType = 289

// Type is packet_type.
type Type uint8

// The packet types.
const (
	TypeIPv4       Type = 0
	TypeCompressed Type = 2
	TypeSignaling  Type = 4
	typeExtension  Type = 6
	typeTransport  Type = 7
)

// The kinds of link signaling.
const (
	SignalingLMT = 1
	SignalingRDT = 2
)

const (
	extensionPLP = 0xf1 // Sony's, in an empty packet ahead of the one that it is about
	maxParts     = 9
)

// ErrShort reports a packet that is not all there.
var ErrShort = errors.New("ALP packet is shorter than its header says")

var errConcatenated = errors.New("concatenated packets are longer than their ALP packet")

// Packet is one ALP packet.
type Packet struct {
	Type Type
	// Size is that of the whole packet. It is set as soon as the header has been read.
	Size      int
	Payload   []byte
	SubStream uint8
	// A Segmented packet holds one part of a larger payload.
	Segmented, LastSegment bool
	Segment                uint8
	PLP                    int // or -1 if it does not say

	SignalingType uint8
	Binary        bool
	Deflated      bool

	// lengths holds the lengths of concatenated parts, all but the last.
	lengths [maxParts - 1]int
	parts   int
}

// Parse reads the packet at the start of b without copying it.
func (p *Packet) Parse(b []byte) error {
	headerSize, err := p.ParseHeader(b)
	if err != nil {
		return err
	}

	if p.Size > len(b) {
		return bits.Short(ErrShort, len(b), p.Size)
	}

	p.Payload = b[headerSize:p.Size:p.Size]

	concatenated := 0
	for _, length := range p.lengths[:p.parts] {
		concatenated += length
	}

	if concatenated > len(p.Payload) {
		return bits.Short(errConcatenated, len(p.Payload), concatenated)
	}

	return nil
}

// ParseHeader reads all but the payload, which need not have arrived, and returns the size of the headers.
func (p *Packet) ParseHeader(b []byte) (headerSize int, err error) {
	r := bits.NewReader(b)
	*p = Packet{Type: Type(r.Bits(3)), PLP: -1}

	var length int
	switch p.Type {
	case typeTransport:
		length = transportLength(r)
	case TypeIPv4, TypeCompressed, TypeSignaling, typeExtension:
		length = p.readHeaders(r)
	default:
		return 0, fmt.Errorf("ALP packet type %d is reserved", p.Type)
	}

	if err := r.Wrap(ErrShort); err != nil {
		return 0, err
	}

	headerSize = len(b) - r.Len()
	p.Size = headerSize + length

	return headerSize, nil
}

func (p *Packet) readHeaders(r *bits.Reader) (length int) {
	combined := r.Flag()
	extended := r.Flag()
	length = int(r.Bits(11))
	var hasSubStream, hasExtension bool
	switch {
	case combined && extended:
		length |= int(r.Bits(4)) << 11
		p.parts = int(r.Bits(3)) + 1
		hasSubStream = r.Flag()
		for i := range p.parts {
			p.lengths[i] = int(r.Bits(12))
		}
		r.Skip(0)

	case combined:
		p.Segmented = true
		p.Segment = uint8(r.Bits(5))
		p.LastSegment = r.Flag()
		hasSubStream = r.Flag()
		hasExtension = r.Flag()

	case extended:
		length |= int(r.Bits(6)>>1) << 11
		hasSubStream = r.Flag()
		hasExtension = r.Flag()
	}

	if hasSubStream {
		p.SubStream = r.U8()
	}

	if hasExtension {
		kind := r.U8()
		value := r.Bytes(int(r.U8()) + 1)
		if kind == extensionPLP && len(value) > 0 {
			p.PLP = int(value[0] >> 2)
		}
	}

	// These headers are not counted in the length. §5.2 can be read either way, and real signals do not.
	switch p.Type {
	case TypeSignaling:
		p.SignalingType = r.U8()
		r.Skip(3)
		p.Binary = r.Bits(2) == 0
		p.Deflated = r.Bits(6)>>4 == 1

	case typeExtension:
		r.Skip(2)
	default:
	}

	return length
}

func transportLength(r *bits.Reader) int {
	const (
		whole         = 187
		withoutHeader = 184
	)

	count := (int(r.Bits(4))+15)%16 + 1
	if hasMore := r.Flag(); hasMore && r.U8()&0x80 != 0 {
		return whole + (count-1)*withoutHeader
	}

	return count * whole
}

// Parts yields the packets in the payload: several if they were concatenated.
func (p *Packet) Parts(yield func([]byte) bool) {
	rest := p.Payload
	for _, length := range p.lengths[:p.parts] {
		if !yield(rest[:length]) {
			return
		}

		rest = rest[length:]
	}

	if len(rest) > 0 {
		yield(rest)
	}
}

// Append appends a single packet. Signaling of a type other than 0 gets its header.
func Append(b []byte, kind Type, signalingType uint8, payload []byte) []byte {
	long := len(payload) >= 1<<11
	w := new(bits.Writer).Bits(3, uint64(kind)).Flag(false).Flag(long).Bits(11, uint64(len(payload)))
	if long {
		w.Bits(5, uint64(len(payload)>>11)).Bits(3, 4)
	}

	if signalingType != 0 {
		w.U8(signalingType).U16(0xffff).U8(0).U8(0x0f)
	}

	return append(b, w.Append(payload).Bytes()...)
}
