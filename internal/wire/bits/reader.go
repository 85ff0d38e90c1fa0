// Package bits reads and writes the big-endian bit fields of syntax tables.
package bits

import (
	"encoding/binary"
	"errors"
)

// ErrShort reports a read past the end of the data.
var ErrShort = errors.New("data ends too early")

// Reader reads fields from a byte slice. After the first read past the end it
// gives only zeros, so a parser can follow its table and check Err once.
type Reader struct {
	data  []byte
	pos   int  // next byte
	bit   uint // bits of data[pos] already read
	short bool
}

// NewReader returns a Reader at the start of data.
func NewReader(data []byte) *Reader { return &Reader{data: data} }

// Err returns ErrShort if any read ran past the end.
func (r *Reader) Err() error {
	if r.short {
		return ErrShort
	}

	return nil
}

// Len returns the number of bytes not yet read to their end.
func (r *Reader) Len() int { return len(r.data) - r.pos }

// Bits reads a field of up to 64 bits.
func (r *Reader) Bits(n uint) uint64 {
	var v uint64
	for n > 0 {
		if r.pos == len(r.data) {
			r.short = true
			return 0
		}

		take := min(n, 8-r.bit)
		v = v<<take | uint64(r.data[r.pos]<<r.bit>>(8-take))
		n -= take
		r.bit += take
		if r.bit == 8 {
			r.pos++
			r.bit = 0
		}
	}

	return v
}

// Flag reads one bit.
func (r *Reader) Flag() bool { return r.Bits(1) == 1 }

// U8 reads 8 bits.
func (r *Reader) U8() uint8 { return uint8(r.Bits(8)) }

// U16 reads 16 bits.
func (r *Reader) U16() uint16 { return uint16(r.Bits(16)) }

// U32 reads 32 bits.
func (r *Reader) U32() uint32 {
	if r.bit == 0 && r.Len() >= 4 {
		r.pos += 4
		return binary.BigEndian.Uint32(r.data[r.pos-4:])
	}

	return uint32(r.Bits(32))
}

// U64 reads 64 bits.
func (r *Reader) U64() uint64 { return r.Bits(64) }

// Bytes returns the next n bytes without copying them. It first skips the rest
// of a byte that was read in part.
func (r *Reader) Bytes(n int) []byte {
	if r.bit != 0 {
		r.pos++
		r.bit = 0
	}

	if n < 0 || n > r.Len() {
		r.pos = len(r.data)
		r.short = true
		return nil
	}

	r.pos += n
	return r.data[r.pos-n : r.pos : r.pos]
}

// Skip passes over n bytes.
func (r *Reader) Skip(n int) { r.Bytes(n) }

// Prefixed reads a length field of the given width in bits, then that many bytes.
func (r *Reader) Prefixed(width uint) []byte { return r.Bytes(int(r.Bits(width))) }

// Rest returns all that is left.
func (r *Reader) Rest() []byte {
	r.Skip(0)
	return r.Bytes(r.Len())
}
