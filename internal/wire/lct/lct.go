// Package lct reads and writes the ALC/LCT packets of ROUTE (RFC 5651, A/331 §A.3.5).
package lct

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Codepoints of A/331 Table A.3.6.
const (
	CodepointFile          = 1
	CodepointEntity        = 2
	CodepointPackage       = 3
	CodepointSignedPackage = 4
	CodepointNewTimeline   = 5
	CodepointNewInit       = 6
	CodepointSameInit      = 7
	CodepointSegment       = 8
	CodepointEntitySegment = 9
)

// UnknownLength is the Length of a packet that does not state its object's.
const UnknownLength = -1

const (
	extTime  = 2
	extFTI   = 64
	extTOL48 = 67
	extTOL24 = 194

	firstFixedSizeExtension = 128

	flagSource      = 0x02 // in byte 0
	flagCloseObject = 0x01 // in byte 1
)

var (
	errVersion   = errors.New("not LCT version 1")
	errHeader    = errors.New("LCT header does not fit its packet")
	errExtension = errors.New("LCT header extension does not fit its header")
	errWideID    = errors.New("TSI or TOI is wider than 32 bits")
)

// Packet is one ALC packet.
//
//	|  V  | C |PSI|S| O |H|Res|A|B|   HDR_LEN     |   Codepoint   |
//	|      CCI, TSI and TOI, in sizes given by C, S, O and H      |
//	|                     header extensions                       |
//	|                      FEC payload id                         |
type Packet struct {
	Source      bool // as opposed to repair
	CloseObject bool
	Codepoint   uint8
	TSI, TOI    uint32
	Length      int64         // of the object, from EXT_TOL or EXT_FTI
	FTI         []byte        // the content of EXT_FTI
	Residual    time.Duration // EXT_TIME's expected residual time, or 0
	SenderTime  uint32        // EXT_TIME's sender current time in NTP seconds, or 0
	Offset      uint32        // the FEC payload id: start_offset in a source flow
	Payload     []byte
}

// Parse reads a packet without copying it.
func (p *Packet) Parse(b []byte) error {
	extensions, err := p.parseHeader(b)
	if err != nil {
		return err
	}

	return p.parseExtensions(extensions, nil)
}

func (p *Packet) parseHeader(b []byte) (extensions []byte, err error) {
	if len(b) < 4 {
		return nil, bits.Short(errHeader, len(b), 4)
	}

	if b[0]>>4 != 1 {
		return nil, errVersion
	}

	half := int(b[1]>>4&1) * 2
	tsiAt := 8 + int(b[0]>>2&3)*4
	toiAt := tsiAt + int(b[1]>>7)*4 + half
	extensionsAt := toiAt + int(b[1]>>5&3)*4 + half
	headerSize := int(b[2]) * 4
	if headerSize < extensionsAt {
		return nil, bits.Short(errHeader, headerSize, extensionsAt)
	}

	if headerSize > len(b) {
		return nil, bits.Short(errHeader, len(b), headerSize)
	}

	tsi, tsiFits := readID(b[tsiAt:toiAt])
	toi, toiFits := readID(b[toiAt:extensionsAt])
	if !tsiFits || !toiFits {
		return nil, errWideID
	}

	*p = Packet{
		Source:      b[0]&flagSource != 0,
		CloseObject: b[1]&flagCloseObject != 0,
		Codepoint:   b[3],
		TSI:         tsi,
		TOI:         toi,
		Length:      UnknownLength,
	}

	// A packet without data has no FEC payload id either (§A.3.5).
	if body := b[headerSize:]; len(body) >= 4 {
		p.Offset = binary.BigEndian.Uint32(body)
		p.Payload = body[4:]
	} else if len(body) > 0 {
		return nil, bits.Short(errHeader, len(b), headerSize+4)
	}

	return b[extensionsAt:headerSize], nil
}

// parseExtensions reads the header extensions that ROUTE uses, and hands any others to other, if that is
// set.
func (p *Packet) parseExtensions(b []byte, other func(extension []byte)) error {
	for len(b) >= 4 {
		size := 4
		if b[0] < firstFixedSizeExtension {
			size = int(b[1]) * 4
		}

		if size == 0 {
			return bits.Short(errExtension, size, 4)
		}

		if size > len(b) {
			return bits.Short(errExtension, len(b), size)
		}

		if b[0] == extFTI {
			p.FTI = b[2:size]
		}

		kind := b[0]
		switch {
		case kind == extTOL24:
			p.Length = int64(binary.BigEndian.Uint32(b) & 0xffffff)
		case (kind == extTOL48 || (kind == extFTI && p.Length == UnknownLength)) && size >= 8:
			p.Length = int64(binary.BigEndian.Uint64(b) & 0xffff_ffffffff)
		case kind == extTime:
			p.Residual = residualTime(b[:size])
			if hasSenderTime := b[2]&0x80 != 0; hasSenderTime && size >= 8 {
				p.SenderTime = binary.BigEndian.Uint32(b[4:])
			}

		case other != nil:
			other(b[:size])
		}

		b = b[size:]
	}

	return nil
}

// residualTime finds ERT behind the optional sender times (RFC 5651 §5.2.2).
func residualTime(extension []byte) time.Duration {
	use := extension[2]
	at := 4 + int(use>>7)*4 + int(use>>6&1)*4
	if use&0x20 == 0 || at+4 > len(extension) {
		return 0
	}

	return time.Duration(binary.BigEndian.Uint32(extension[at:])) * time.Second
}

// readID reads a TSI or TOI of any width, and reports whether it fits 32 bits.
func readID(field []byte) (v uint32, fits bool) {
	if len(field) == 4 {
		return binary.BigEndian.Uint32(field), true
	}

	for _, b := range field {
		if v>>24 != 0 {
			return 0, false
		}

		v = v<<8 | uint32(b)
	}

	return v, true
}

// Append appends the packet in the form that A/331 §A.3.6 prescribes.
func (p *Packet) Append(b []byte) []byte {
	start := len(b)
	b = append(b, 0x10, 0xa0, 0, p.Codepoint, 0, 0, 0, 0)
	if p.Source {
		b[start] |= flagSource
	}

	if p.CloseObject {
		b[start+1] |= flagCloseObject
	}

	b = binary.BigEndian.AppendUint32(b, p.TSI)
	b = binary.BigEndian.AppendUint32(b, p.TOI)
	switch {
	case p.FTI != nil:
		words := (len(p.FTI) + 5) / 4
		padding := 4*words - 2 - len(p.FTI)
		b = append(b, extFTI, byte(words))
		b = append(b, p.FTI...)
		b = append(b, make([]byte, padding)...)

	case p.Length >= 1<<24:
		b = binary.BigEndian.AppendUint64(b, extTOL48<<56|2<<48|uint64(p.Length))
	case p.Length != UnknownLength:
		b = binary.BigEndian.AppendUint32(b, extTOL24<<24|uint32(p.Length))
	}

	b[start+2] = byte((len(b) - start) / 4)
	return append(binary.BigEndian.AppendUint32(b, p.Offset), p.Payload...)
}
