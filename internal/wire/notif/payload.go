package notif

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// The values of NPF (Table 5).
const (
	FormatAction = iota + 1
	FormatGeneric
	FormatReferring
	FormatContainer
	FormatAggregate
	FormatInit
)

// The packet types (Table 11).
const (
	Single = iota
	First
	Middle
	Last
)

const (
	headerSize           = 8
	extensionFilters     = 1
	extensionPayload     = 2
	firstTimingExtension = 3
)

// Payload is the content of an RTP packet (§6.2.2.2).
type Payload struct {
	Description
	Format, Part uint8
	Compressed   bool
	Data         []byte
}

// ParsePayload reads a payload without copying its data.
func ParsePayload(b []byte) (Payload, error) {
	r := bits.NewReader(b)

	var p Payload
	p.Fields = Fields{Type: uint32(r.U16()), ID: uint32(r.U16()), Version: uint32(r.U8()), Action: uint32(r.Bits(4))}
	p.Format = uint8(r.Bits(5))
	p.Compressed = r.Bits(3)&1 != 0
	p.Part = uint8(r.Bits(4))

	size := 4 * int(r.U8())
	extensions := bits.NewReader(r.Bytes(max(size-headerSize, 0)))
	p.readExtensions(extensions)
	p.Data = r.Rest()

	if err := cmp.Or(r.Wrap(errHeader), extensions.Wrap(errHeader)); err != nil {
		return p, err
	}

	if size < headerSize {
		return p, bits.Short(errHeader, size, headerSize)
	}

	if p.Part > Last || p.Format < FormatAction || p.Format > FormatInit {
		return p, fmt.Errorf("packet type %d or payload format %d is reserved", p.Part, p.Format)
	}

	return p, nil
}

var errHeader = errors.New("the payload format header does not fit its packet")

func (p *Payload) readExtensions(extensions *bits.Reader) {
	for extensions.Len() >= 2 {
		kind := int(extensions.U8())
		value := bits.NewReader(extensions.Prefixed(8))
		timer := kind - firstTimingExtension

		switch {
		case kind == extensionFilters:
			p.Filters = parseFilters(value.Rest())
		case kind == extensionPayload:
			p.Payload = fmt.Sprint("dvb-ipdc_Notification_payload_", value.U16())
		case timer >= 0 && timer < len(timing) && value.Len() == 4:
			p.Fields[timing[timer]] = value.U32()
		}
	}
}

// Marshal writes the payload, with its timing and filters as extension headers.
func (p *Payload) Marshal() []byte {
	extensions := new(bits.Writer)
	if p.Filters != nil {
		extensions.U8(extensionFilters).Prefixed(8, marshalFilters(p.Filters))
	}

	for i, f := range timing {
		if value, stated := p.Fields[f]; stated {
			extensions.U8(uint8(firstTimingExtension + i)).U8(4).U32(value)
		}
	}

	extensions.Append(make([]byte, -len(extensions.Bytes())&3))
	return new(bits.Writer).
		U16(uint16(p.Fields[Type])).
		U16(uint16(p.Fields[ID])).
		U8(uint8(p.Fields[Version])).
		Bits(4, uint64(p.Fields[Action])).
		Bits(5, uint64(p.Format)).
		Bits(2, 0).
		Flag(p.Compressed).
		Bits(4, uint64(p.Part)).
		U8(uint8((headerSize + len(extensions.Bytes())) / 4)).
		Append(extensions.Bytes()).Append(p.Data).Bytes()
}
