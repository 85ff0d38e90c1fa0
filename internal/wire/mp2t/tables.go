package mp2t

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// ParsePAT returns the PID of each programme's PMT, by its number (§2.4.4.3).
func ParsePAT(body []byte) map[uint16]uint16 {
	programmes := map[uint16]uint16{}
	for r := bits.NewReader(body); r.Len() >= 4; {
		number := r.U16()
		programmes[number] = r.U16() & NullPID
	}

	delete(programmes, 0) // the NIT

	return programmes
}

// Stream is an entry of a PMT.
type Stream struct {
	Type        uint8
	PID         uint16
	Descriptors []Descriptor
}

// ParsePMT returns a programme's streams (§2.4.4.8).
func ParsePMT(body []byte) (streams []Stream, err error) {
	r := bits.NewReader(body)
	r.Skip(2) // PCR_PID
	readDescriptors(r)
	for r.Len() > 0 && r.Err() == nil {
		streams = append(streams, Stream{Type: r.U8(), PID: r.U16() & NullPID, Descriptors: readDescriptors(r)})
	}

	if r.Err() != nil {
		return nil, fmt.Errorf("PMT: %w", r.Err())
	}

	return streams, nil
}

// Channel is what a programme is called.
type Channel struct {
	Programme    uint16
	Name         string
	Major, Minor uint16
}

// ParseVCT returns the channels of a Virtual Channel Table that lie in one transport stream (ATSC A/65 §6.3).
func ParseVCT(body []byte, tsid uint16) (channels []Channel) {
	r := bits.NewReader(body)
	r.Skip(1)
	for range r.U8() {
		name := make([]uint16, 7)
		for i := range name {
			name[i] = r.U16()
		}

		c := Channel{Name: strings.Trim(string(utf16.Decode(name)), "\x00 ")}
		r.Bits(4)
		c.Major = uint16(r.Bits(10))
		c.Minor = uint16(r.Bits(10))
		r.Skip(5)
		carrier := r.U16()
		c.Programme = r.U16()
		r.Skip(4)
		r.Bits(6)
		r.Prefixed(10)
		if r.Err() == nil && carrier == tsid {
			channels = append(channels, c)
		}
	}

	return channels
}

// ParseSDT returns the names of a Service Description Table, as far as they are ASCII or UTF-8
// (EN 300 468 §5.2.3).
func ParseSDT(body []byte) (channels []Channel) {
	const serviceDescriptor = 0x48

	r := bits.NewReader(body)
	r.Skip(3)
	for r.Len() > 0 && r.Err() == nil {
		programme := r.U16()
		r.Skip(1)
		for _, d := range readDescriptors(r) {
			fields := bits.NewReader(d.Data)
			fields.Skip(1)
			fields.Prefixed(8) // the provider
			name := strings.TrimFunc(strings.ToValidUTF8(string(fields.Prefixed(8)), ""), unicode.IsControl)
			if d.Tag == serviceDescriptor {
				channels = append(channels, Channel{Programme: programme, Name: name})
			}
		}
	}

	return channels
}
