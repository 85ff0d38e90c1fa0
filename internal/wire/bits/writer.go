package bits

// Writer builds a byte slice from fields. Its zero value is ready to use.
type Writer struct {
	data []byte
	free uint // unwritten bits of the last byte
}

// Bits writes the low n bits of v.
func (w *Writer) Bits(n uint, v uint64) *Writer {
	for n > 0 {
		if w.free == 0 {
			w.data = append(w.data, 0)
			w.free = 8
		}

		take := min(n, w.free)
		n -= take
		w.free -= take
		w.data[len(w.data)-1] |= byte(v>>n&(1<<take-1)) << w.free
	}

	return w
}

// Flag writes one bit.
func (w *Writer) Flag(set bool) *Writer {
	if set {
		return w.Bits(1, 1)
	}

	return w.Bits(1, 0)
}

// U8 writes 8 bits.
func (w *Writer) U8(v uint8) *Writer { return w.Bits(8, uint64(v)) }

// U16 writes 16 bits.
func (w *Writer) U16(v uint16) *Writer { return w.Bits(16, uint64(v)) }

// U32 writes 32 bits.
func (w *Writer) U32(v uint32) *Writer { return w.Bits(32, uint64(v)) }

// U64 writes 64 bits.
func (w *Writer) U64(v uint64) *Writer { return w.Bits(64, v) }

// Append writes bytes, from the next byte boundary.
func (w *Writer) Append(data []byte) *Writer {
	w.data = append(w.data, data...)
	w.free = 0
	return w
}

// Prefixed writes the length of data in a field of the given width, then data.
func (w *Writer) Prefixed(width uint, data []byte) *Writer {
	return w.Bits(width, uint64(len(data))).Append(data)
}

// Bytes returns what was written.
func (w *Writer) Bytes() []byte { return w.data }
