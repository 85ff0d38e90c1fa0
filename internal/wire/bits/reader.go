// Package bits reads and writes the big-endian bit fields of syntax tables.
package bits

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// ErrShort reports data that ends before its syntax does.
var ErrShort = errors.New("data ends too early")

// Short wraps the error of a parser with the size that it found and the size that it needed.
func Short(err error, found, needed int) error {
	return fmt.Errorf("%w: found %d bytes, needed %d", err, found, needed)
}

// Reader reads fields from a byte slice. After the first read past the end it
// gives only zeros, so a parser can follow its table and check Err once.
type Reader struct {
	data []byte
	pos  int  // the index of the next byte
	bit  uint // how many bits of data[pos] have been read
	// needed is how long data would have had to be for the first read that failed, or 0.
	needed int
}

// NewReader returns a Reader at the start of data.
func NewReader(data []byte) *Reader { return &Reader{data: data} }

// Err returns ErrShort, with the sizes, if any read ran past the end.
func (r *Reader) Err() error { return r.Wrap(ErrShort) }

// Wrap is Err with a parser's own error in the place of ErrShort.
func (r *Reader) Wrap(err error) error {
	if r.needed == 0 {
		return nil
	}

	return Short(err, len(r.data), r.needed)
}

// overrun notes a read of n bytes that the data does not have. A negative n is a length that has overflowed.
func (r *Reader) overrun(n int) {
	if n < 0 || n > math.MaxInt-r.pos {
		n = math.MaxInt - r.pos
	}

	if r.needed == 0 {
		r.needed = r.pos + n
	}

	r.pos = len(r.data)
}

// Len returns the number of bytes not yet read to their end.
func (r *Reader) Len() int { return len(r.data) - r.pos }

// Bits reads a field of up to 64 bits.
func (r *Reader) Bits(n uint) uint64 {
	var v uint64
	for n > 0 {
		if r.pos == len(r.data) {
			r.overrun(int(n+7) / 8)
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
		r.overrun(n)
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
