package nal

import (
	"bytes"
	"errors"
	"iter"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// LengthSize is that of the NAL units' length fields in a Config.
const LengthSize = 4

var startCode = []byte{0, 0, 1}

// SplitStream yields the units between the start codes of a byte stream (H.264 Annex B).
func SplitStream(stream []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		_, rest, more := bytes.Cut(stream, startCode)
		for more {
			var unit []byte
			unit, rest, more = bytes.Cut(rest, startCode)
			unit = bytes.TrimRight(unit, "\x00")
			if len(unit) > 0 && !yield(unit) {
				return
			}
		}
	}
}

// Role is what a NAL unit is for.
type Role int

// The roles. Parameter sets are in the order in which a decoder needs them.
const (
	RoleOther Role = iota
	RoleVPS
	RoleSPS
	RolePPS
	RoleSEI
	RoleDelimiter
	RoleFiller
)

var roles = map[Codec]map[int]Role{
	AVC:  {6: RoleSEI, 7: RoleSPS, 8: RolePPS, 9: RoleDelimiter, 12: RoleFiller},
	HEVC: {32: RoleVPS, 33: RoleSPS, 34: RolePPS, 35: RoleDelimiter, 38: RoleFiller, 39: RoleSEI},
}

// Role returns what a unit is for.
func (c Codec) Role(unit []byte) Role { return roles[c][c.Type(unit)] }

// Messages yields the type and payload of each message of an SEI unit (H.264 §7.3.2.3).
func (c Codec) Messages(unit []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		r := newGolombReader(unit, map[Codec]int{AVC: 1, HEVC: 2}[c])
		number := func() (sum int) {
			for part := 0xff; part == 0xff; sum += part {
				part = int(r.U8())
			}

			return sum
		}

		for r.Len() > 1 {
			kind := number()
			payload := r.Bytes(number())
			if r.Err() != nil || !yield(kind, payload) {
				return
			}
		}
	}
}

// Sequence is what an SPS says of the pictures.
type Sequence struct {
	Width, Height int

	// profile holds the profile and level as a Config has them.
	profile                []byte
	chromaFormat           int
	lumaDepth, chromaDepth int // less 8
	temporalLayers         int
	isNested               bool
}

var errSequence = errors.New("an SPS is cut short, or gives no size")

// ParseSequence reads an SPS.
func (c Codec) ParseSequence(unit []byte) (Sequence, error) {
	const maxSize = 1 << 14

	var q Sequence
	s := newGolombReader(unit, 1)
	if c == HEVC {
		s.Skip(1)
		q.readHEVC(s)
	} else {
		q.readAVC(s)
	}

	if min(q.Width, q.Height) <= 0 || max(q.Width, q.Height) > maxSize {
		return Sequence{}, errSequence
	}

	return q, s.Wrap(errSequence)
}

// readHEVC reads an SPS as far as its bit depths (H.265 §7.3.2.2).
func (q *Sequence) readHEVC(s golombReader) {
	const (
		profileSize = 11
		levelSize   = 1
	)

	s.Bits(4)
	q.temporalLayers = int(s.Bits(3)) + 1
	q.isNested = s.Flag()
	q.profile = s.Bytes(profileSize + levelSize)
	if q.temporalLayers > 1 {
		present := s.U16()
		for range q.temporalLayers - 1 {
			s.Skip(profileSize*int(present>>15) + levelSize*int(present>>14&1))
			present <<= 2
		}
	}

	s.skipUE(1)
	q.readChromaFormat(s)
	q.Width = s.readUE()
	q.Height = s.readUE()
	q.crop(s, 1)
	q.lumaDepth = s.readUE()
	q.chromaDepth = s.readUE()
}

// readAVC reads an SPS as far as its cropping (H.264 §7.3.2.1.1).
func (q *Sequence) readAVC(s golombReader) {
	const macroblock = 16

	q.profile = s.Bytes(3)
	q.chromaFormat = 1
	s.skipUE(1)
	if q.isHighProfile() {
		q.readChromaFormat(s)
		q.lumaDepth = s.readUE()
		q.chromaDepth = s.readUE()
		s.Flag()
		if s.Flag() {
			s.skipAVCScalingLists(8 + 4*(q.chromaFormat/3))
		}
	}

	s.skipUE(1)
	switch s.readUE() { // pic_order_cnt_type
	case 0:
		s.skipUE(1)
	case 1:
		s.Flag()
		s.skipUE(2)
		s.skipUE(min(s.readUE(), 255))
	}

	s.skipUE(1)
	s.Flag()
	q.Width = macroblock * (s.readUE() + 1)
	q.Height = macroblock * (s.readUE() + 1)

	fields := 1
	if hasOnlyFrames := s.Flag(); !hasOnlyFrames {
		fields = 2
		s.Flag()
	}

	s.Flag()
	q.Height *= fields
	q.crop(s, fields)
}

func (q *Sequence) isHighProfile() bool {
	return len(q.profile) > 0 && !slices.Contains([]byte{66, 77, 88}, q.profile[0])
}

func (q *Sequence) readChromaFormat(s golombReader) {
	q.chromaFormat = min(s.readUE(), 3)
	if q.chromaFormat == 3 {
		s.Flag()
	}
}

// crop takes off the margins, which are counted in samples of colour.
func (q *Sequence) crop(s golombReader, fields int) {
	if s.Flag() {
		q.Width -= []int{1, 2, 2, 1}[q.chromaFormat] * (s.readUE() + s.readUE())
		q.Height -= []int{1, 2, 1, 1}[q.chromaFormat] * fields * (s.readUE() + s.readUE())
	}
}

func (s golombReader) skipAVCScalingLists(count int) {
	for list := range count {
		size := 64
		if list < 6 {
			size = 16
		}

		// A list ends early once its scale has come to zero.
		isSent := s.Flag()
		for scale := 8; isSent && size > 0 && scale&0xff != 0; size-- {
			code := s.readUE()
			scale += (code + 1) / 2 * (2*(code&1) - 1)
		}
	}
}

// Config returns the body of an avcC or hvcC box for some parameter sets (ISO/IEC 14496-15 §5.3.3.1, §8.3.3.1).
func (c Codec) Config(q *Sequence, sets map[Role][][]byte) []byte {
	w := new(bits.Writer).U8(1).Append(q.profile)
	writeSets := func(role Role, countWidth uint) {
		w.Bits(countWidth, uint64(len(sets[role])))
		for _, unit := range sets[role] {
			w.Prefixed(16, unit)
		}
	}

	depths := []byte{0xfc | byte(q.chromaFormat), 0xf8 | byte(q.lumaDepth), 0xf8 | byte(q.chromaDepth)}
	if c == AVC {
		w.U8(0xfc|(LengthSize-1)).Bits(3, 7)
		writeSets(RoleSPS, 5)
		writeSets(RolePPS, 8)
		if q.isHighProfile() {
			w.Append(depths).U8(0)
		}

		return w.Bytes()
	}

	w.U16(0xf000).U8(0xfc).Append(depths).U16(0)
	w.Bits(2, 0).Bits(3, uint64(q.temporalLayers)).Flag(q.isNested).Bits(2, LengthSize-1).U8(3)
	for n, role := range []Role{RoleVPS, RoleSPS, RolePPS} {
		w.U8(uint8(32 + n))
		writeSets(role, 16)
	}

	return w.Bytes()
}
