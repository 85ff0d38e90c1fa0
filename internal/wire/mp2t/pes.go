package mp2t

import (
	"cmp"
	"encoding/binary"
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

const pesPrefixSize = 6

var (
	errNotPES = errors.New("a PES packet lacks its start code")
	errShort  = errors.New("a PES packet is cut short")
)

// PES is a packet of an elementary stream (§2.4.3.6).
type PES struct {
	IsTimed bool
	// DTS is the PTS if the packet states none.
	PTS, DTS int64
	Data     []byte
}

// PESSize returns the size of the PES packet that starts some bytes, or 0 if it is not known. Video need not say.
func PESSize(b []byte) int {
	if len(b) < pesPrefixSize || binary.BigEndian.Uint16(b[4:]) == 0 {
		return 0
	}

	return pesPrefixSize + int(binary.BigEndian.Uint16(b[4:]))
}

// ParsePES reads as much of a PES packet as is there, without copying it.
func ParsePES(b []byte) (PES, error) {
	if size := PESSize(b); size > 0 && size < len(b) {
		b = b[:size]
	}

	r := bits.NewReader(b)
	if r.Bits(24) != 1 {
		return PES{}, errNotPES
	}

	r.Skip(4)
	flags := r.U8()
	header := bits.NewReader(r.Prefixed(8))

	p := PES{IsTimed: flags&0x80 != 0, Data: r.Rest()}
	if p.IsTimed {
		p.PTS = readTimestamp(header)
		p.DTS = p.PTS
	}

	if flags&0xc0 == 0xc0 {
		p.DTS = readTimestamp(header)
	}

	return p, cmp.Or(r.Wrap(errShort), header.Wrap(errShort))
}

// readTimestamp joins three parts, each of which is followed by a marker bit.
func readTimestamp(r *bits.Reader) int64 {
	high := int64(r.U8() >> 1 & 7)
	middle := int64(r.U16() >> 1)
	low := int64(r.U16() >> 1)

	return high<<30 | middle<<15 | low
}
