package alp

import (
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// A stream of ALP packets comes cut into cells or baseband packets.
const (
	CellSize  = 188
	SyncSony  = 0x47 // starts the cells of Sony's demodulators
	SyncDebug = 0xe7 // starts those of an HDHomeRun's dbg format

	fillerPID  = 0x1fff
	noPointer  = 8191
	cellHeader = 3
)

var (
	errCellPointer = errors.New("a cell's pointer lies outside it")
	errBaseband    = errors.New("a baseband header does not fit its packet")
)

// Slice is a piece of a stream of ALP packets.
type Slice struct {
	Data []byte
	// Start is where in Data the first packet begins, or -1 if none does.
	Start int
}

// ParseCell reads a cell. A filler cell gives a slice without data.
func ParseCell(cell *[CellSize]byte) (stream uint16, s Slice, err error) {
	const (
		damaged = 0x80
		starts  = 0x40
	)

	stream = uint16(cell[1]&0x1f)<<8 | uint16(cell[2])
	switch {
	case stream == fillerPID:
		return stream, Slice{Data: nil, Start: -1}, nil
	case cell[1]&damaged != 0:
		return stream, s, errors.New("the demodulator marked a cell as damaged")
	case cell[1]&starts == 0:
		return stream, Slice{Data: cell[cellHeader:], Start: -1}, nil
	case int(cell[cellHeader]) > CellSize-cellHeader-1:
		return stream, s, bits.Short(errCellPointer, CellSize-cellHeader-1, int(cell[cellHeader]))
	}

	return stream, Slice{Data: cell[cellHeader+1:], Start: int(cell[cellHeader])}, nil
}

// CellWriter cuts ALP packets into cells. The zero value is ready to use.
type CellWriter struct {
	pending []byte
	starts  []int
}

// Append takes a packet, and appends the cells that are full.
func (w *CellWriter) Append(b []byte, sync byte, packet []byte) []byte {
	w.starts = append(w.starts, len(w.pending))
	w.pending = append(w.pending, packet...)
	for len(w.pending) >= CellSize {
		size := CellSize - cellHeader
		if len(w.starts) > 0 && w.starts[0] < size {
			size--
			b = append(b, sync, 0x40, 0x2d, byte(w.starts[0]))
		} else {
			b = append(b, sync, 0, 0x2d)
		}

		b = append(b, w.pending[:size]...)
		w.pending = w.pending[size:]
		for len(w.starts) > 0 && w.starts[0] < size {
			w.starts = w.starts[1:]
		}

		for i := range w.starts {
			w.starts[i] -= size
		}
	}

	return b
}

// ParseBaseband reads a baseband packet (A/322 §5.2.2).
func ParseBaseband(b []byte) (Slice, error) {
	r := bits.NewReader(b)
	long := r.Flag()
	pointer := int(r.Bits(7))
	if long {
		pointer |= int(r.Bits(6)) << 7
		if extension := r.Bits(2); extension == 1 {
			r.Skip(int(r.U8() & 0x1f))
		} else if extension > 1 {
			r.Skip(int(r.U8()&0x1f) | int(r.U8())<<5)
		}
	}

	s := Slice{Data: r.Rest(), Start: pointer}
	if pointer == noPointer {
		s.Start = -1
	}

	if err := r.Wrap(errBaseband); err != nil {
		return Slice{}, err
	}

	if s.Start > len(s.Data) {
		return Slice{}, bits.Short(errBaseband, len(s.Data), s.Start)
	}

	return s, nil
}
