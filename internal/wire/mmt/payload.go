package mmt

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Part is the fragmentation indicator.
type Part uint8

// The parts of a data unit or message.
const (
	Whole Part = iota
	First
	Middle
	Last
)

// Starts reports whether the part is the start of its unit.
func (p Part) Starts() bool { return p <= First }

// Ends reports whether the part is the end of its unit.
func (p Part) Ends() bool { return p == Whole || p == Last }

// UnitType is FT (A/331 Table 7.40).
type UnitType uint8

// The types of data unit.
const (
	UnitMPUMetadata UnitType = iota
	UnitFragmentMetadata
	UnitMFU
	UnitHint
)

const (
	mpuHeaderSize  = 8
	unitHeaderSize = 14
	hintFieldsSize = 23
)

var errShortPayload = errors.New("MMTP payload is shorter than its lengths say")

// Unit is a data unit or a signaling message, or part of one.
type Unit struct {
	Type      UnitType
	Part      Part
	Remaining uint8 // parts still to come, as far as 8 bits can say
	Timed     bool
	MPU       uint32
	// Fragment and Sample count from 1. They and Offset are set for a timed MFU.
	Fragment, Sample, Offset uint32
	Data                     []byte
}

// AppendUnits appends the units of an MPU-mode payload.
func AppendUnits(units []Unit, payload []byte) ([]Unit, error) {
	const (
		flagTimed      = 0x08
		flagAggregated = 0x01
	)

	if len(payload) < mpuHeaderSize {
		return units, bits.Short(errShortPayload, len(payload), mpuHeaderSize)
	}

	end := lengthSize + int(binary.BigEndian.Uint16(payload))
	if end < mpuHeaderSize {
		return units, bits.Short(errShortPayload, end, mpuHeaderSize)
	}

	if end > len(payload) {
		return units, bits.Short(errShortPayload, len(payload), end)
	}

	flags := payload[2]
	u := Unit{
		Type:      UnitType(flags >> 4),
		Timed:     flags&flagTimed != 0,
		Part:      Part(flags >> 1 & 3),
		Remaining: payload[3],
		MPU:       binary.BigEndian.Uint32(payload[4:]),
	}

	rest := payload[mpuHeaderSize:end]
	for len(rest) > 0 {
		var err error
		u.Data, rest, err = cutUnit(rest, flags&flagAggregated != 0)
		if err != nil {
			return units, err
		}

		if err := u.readMFUHeader(); err != nil {
			return units, err
		}

		units = append(units, u)
	}

	return units, nil
}

// lengthSize is the size of the length field in front of a payload or an aggregated unit.
const lengthSize = 2

// cutUnit returns the first data unit and what follows it. Only aggregated units have a length.
func cutUnit(b []byte, aggregated bool) (unit, rest []byte, err error) {
	if !aggregated {
		return b, nil, nil
	}

	if len(b) < lengthSize {
		return nil, nil, bits.Short(errShortPayload, len(b), lengthSize)
	}

	end := lengthSize + int(binary.BigEndian.Uint16(b))
	if end > len(b) {
		return nil, nil, bits.Short(errShortPayload, len(b), end)
	}

	return b[lengthSize:end], b[end:], nil
}

// readMFUHeader moves the header of a timed MFU from Data into the unit's fields.
func (u *Unit) readMFUHeader() error {
	if !u.Timed || (u.Type != UnitMFU && u.Type != UnitHint) {
		return nil
	}

	if len(u.Data) < unitHeaderSize {
		return bits.Short(errShortPayload, len(u.Data), unitHeaderSize)
	}

	u.Fragment = binary.BigEndian.Uint32(u.Data)
	u.Sample = binary.BigEndian.Uint32(u.Data[4:])
	u.Offset = binary.BigEndian.Uint32(u.Data[8:])
	u.Data = u.Data[unitHeaderSize:]

	return nil
}

// Split cuts a whole unit into parts of at most size bytes.
func (u Unit) Split(size int) []Unit {
	if len(u.Data) <= size {
		return []Unit{u}
	}

	var parts []Unit
	count := (len(u.Data) + size - 1) / size
	for data := range slices.Chunk(u.Data, size) {
		part := u
		part.Part = Middle
		part.Remaining = uint8(count - 1 - len(parts))
		part.Data = data
		part.Offset += uint32(len(parts) * size)
		parts = append(parts, part)
	}

	parts[0].Part = First
	parts[count-1].Part = Last
	return parts
}

// MarshalUnits writes an MPU-mode payload: one timed unit, or several whole ones of one type.
func MarshalUnits(units ...Unit) []byte {
	first := units[0]
	w := new(bits.Writer).Bits(4, uint64(first.Type)).Flag(true).Bits(2, uint64(first.Part)).Flag(len(units) > 1).
		U8(first.Remaining).U32(first.MPU)
	for _, u := range units {
		unit := new(bits.Writer)
		if u.Type == UnitMFU || u.Type == UnitHint {
			unit.U32(u.Fragment).U32(u.Sample).U32(u.Offset).U16(0)
		}

		unit.Append(u.Data)
		if len(units) > 1 {
			w.U16(uint16(len(unit.Bytes())))
		}

		w.Append(unit.Bytes())
	}

	return new(bits.Writer).Prefixed(16, w.Bytes()).Bytes()
}

// StripHint returns an MFU without the MMTHSample in front of its media, if it has one.
func StripHint(mfu []byte) []byte {
	if len(mfu) < hintFieldsSize+8 || string(mfu[hintFieldsSize+4:hintFieldsSize+8]) != "muli" {
		return mfu
	}

	size := binary.BigEndian.Uint32(mfu[hintFieldsSize:])
	if size < 8 || size > uint32(len(mfu)-hintFieldsSize) {
		return mfu
	}

	return mfu[hintFieldsSize+size:]
}

// WithHint puts an MMTHSample in front of a sample.
func WithHint(fragment, sample uint32, media []byte) []byte {
	return new(bits.Writer).U32(sample - 1).U8(1).U32(fragment).U32(sample).U16(0).U32(0).U32(uint32(len(media))).
		U32(11).Append([]byte("muli\x00\x00\x00")).Append(media).Bytes()
}

// AppendMessageUnits appends the messages of a signaling payload, or the part of one.
func AppendMessageUnits(units []Unit, payload []byte) ([]Unit, error) {
	r := bits.NewReader(payload)
	u := Unit{Part: Part(r.Bits(2))}
	r.Bits(4) // reserved
	lengthWidth := uint(16) << r.Bits(1)
	aggregated := r.Flag()
	u.Remaining = r.U8()

	for r.Len() > 0 {
		if aggregated {
			u.Data = r.Prefixed(lengthWidth)
		} else {
			u.Data = r.Rest()
		}

		if r.Err() == nil {
			units = append(units, u)
		}
	}

	return units, r.Wrap(errShortPayload)
}

// MarshalMessageUnits writes a signaling payload: one unit, or several whole ones.
func MarshalMessageUnits(units ...Unit) []byte {
	w := new(bits.Writer).Bits(2, uint64(units[0].Part)).Bits(5, 0).Flag(len(units) > 1).U8(units[0].Remaining)
	for _, u := range units {
		if len(units) > 1 {
			w.U16(uint16(len(u.Data)))
		}

		w.Append(u.Data)
	}

	return w.Bytes()
}
