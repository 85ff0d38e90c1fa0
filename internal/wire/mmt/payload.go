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
	if len(payload) < mpuHeaderSize {
		return units, errShortPayload
	}

	end := 2 + int(binary.BigEndian.Uint16(payload))
	flags := payload[2]
	if end < mpuHeaderSize || end > len(payload) {
		return units, errShortPayload
	}

	u := Unit{
		Type:      UnitType(flags >> 4),
		Timed:     flags&8 != 0,
		Part:      Part(flags >> 1 & 3),
		Remaining: payload[3],
		MPU:       binary.BigEndian.Uint32(payload[4:]),
	}

	rest := payload[mpuHeaderSize:end]
	for len(rest) > 0 {
		u.Data = rest
		rest = nil
		if flags&1 != 0 {
			if len(u.Data) < 2 || 2+int(binary.BigEndian.Uint16(u.Data)) > len(u.Data) {
				return units, errShortPayload
			}

			size := 2 + int(binary.BigEndian.Uint16(u.Data))
			rest = u.Data[size:]
			u.Data = u.Data[2:size]
		}

		if u.Timed && (u.Type == UnitMFU || u.Type == UnitHint) {
			if len(u.Data) < unitHeaderSize {
				return units, errShortPayload
			}

			u.Fragment = binary.BigEndian.Uint32(u.Data)
			u.Sample = binary.BigEndian.Uint32(u.Data[4:])
			u.Offset = binary.BigEndian.Uint32(u.Data[8:])
			u.Data = u.Data[unitHeaderSize:]
		}

		units = append(units, u)
	}

	return units, nil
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
	r.Bits(4)
	lengthWidth := uint(16) << r.Bits(1)
	aggregated := r.Flag()
	for u.Remaining = r.U8(); r.Len() > 0; units = append(units, u) {
		if !aggregated {
			u.Data = r.Rest()
		} else {
			u.Data = r.Prefixed(lengthWidth)
			if r.Err() != nil {
				break
			}
		}
	}

	if r.Err() != nil {
		return units, errShortPayload
	}

	return units, nil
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
