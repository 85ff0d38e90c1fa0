package nal

import (
	"bytes"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// maxSliceHeader is more than the part of a slice header that is read.
const maxSliceHeader = 48

// References follows the pictures that a decoder holds. It tells whether one that
// was lost unseen mattered. The zero value knows no parameter set yet.
type References struct {
	// numberWidth is the width in bits of frame_num or of the picture order count. It is 0 while that is not
	// known.
	numberWidth   uint
	colourPlanes  bool
	held          []int
	sets          [][]int
	extraBits     uint
	hasOutputFlag bool
}

// Configure takes a NAL unit that may be a parameter set.
func (r *References) Configure(c Codec, unit []byte) {
	const (
		avcSPS  = 7
		hevcSPS = 33
		hevcPPS = 34
	)

	kind := c.Type(unit)
	switch {
	case c == AVC && kind == avcSPS:
		r.readAVCSequence(newGolombReader(unit, 1))
	case c == HEVC && kind == hevcSPS:
		r.readHEVCSequence(newGolombReader(unit, 2))
	case c == HEVC && kind == hevcPPS:
		p := newGolombReader(unit, 2)
		p.skipUE(2)
		p.Flag()
		r.hasOutputFlag = p.Flag()
		r.extraBits = uint(p.Bits(3))
	}
}

// IsConfigured reports whether a parameter set has been read, without which Add always reports false.
func (r *References) IsConfigured() bool { return r.numberWidth > 0 }

// Add takes a whole picture, and reports whether all that it refers to is known to be there.
func (r *References) Add(c Codec, sample []byte, lengthSize int) bool {
	for unit := range Units(sample, lengthSize) {
		head := unit[:min(len(unit), maxSliceHeader)]
		kind := c.Type(unit)
		switch {
		case c == AVC && (kind == 1 || kind == 5):
			return r.numberWidth > 0 && r.addAVC(newGolombReader(head, 1), unit[0]&0x60 != 0)
		case c == HEVC && kind < 32:
			return r.numberWidth > 0 && r.addHEVC(newGolombReader(head, 2), kind)
		}

		r.Configure(c, unit)
	}

	return false
}

// golombReader reads Exp-Golomb codes as well as fixed fields.
type golombReader struct{ *bits.Reader }

// newGolombReader returns a reader of a NAL unit's payload, without its emulation prevention bytes.
func newGolombReader(unit []byte, headerSize int) golombReader {
	unit = unit[min(headerSize, len(unit)):]
	if escape := []byte{0, 0, 3}; bytes.Contains(unit, escape) {
		unit = bytes.ReplaceAll(unit, escape, escape[:2])
	}

	return golombReader{bits.NewReader(unit)}
}

func (s golombReader) readUE() int {
	var zeros uint
	for zeros < 24 && !s.Flag() {
		zeros++
	}

	return 1<<zeros - 1 + int(s.Bits(zeros))
}

func (s golombReader) skipUE(numbers int) {
	for range numbers {
		s.readUE()
	}
}

// readAVCSequence reads an SPS as far as the width of frame_num (H.264 §7.3.2.1.1).
func (r *References) readAVCSequence(s golombReader) {
	profile := s.Bits(24) >> 16
	s.skipUE(1)
	if profile != 66 && profile != 77 && profile != 88 {
		r.colourPlanes = s.readUE() == 3 && s.Flag()
		s.skipUE(2)
		if hasScalingLists := s.Bits(2)&1 != 0; hasScalingLists {
			r.numberWidth = 0
			return
		}
	}

	r.numberWidth = uint(min(s.readUE(), 12) + 4)
}

// addAVC reads a slice header, and reports whether its frame_num follows that of the last reference
// picture (§7.4.3).
func (r *References) addAVC(s golombReader, isReference bool) bool {
	s.skipUE(3)
	if r.colourPlanes {
		s.Bits(2)
	}

	number := int(s.Bits(r.numberWidth))
	intact := len(r.held) > 0 && number == (r.held[0]+1)%(1<<r.numberWidth)
	if isReference {
		r.held = append(r.held[:0], number)
	}

	return intact && s.Err() == nil
}
