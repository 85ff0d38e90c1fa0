package nal

import (
	mathbits "math/bits"
	"slices"
)

const (
	maxSets       = 64
	maxReferences = 16
)

// readHEVCSequence reads an SPS as far as its reference picture sets (H.265 §7.3.2.2).
func (r *References) readHEVCSequence(s golombReader) {
	const (
		profileSize = 11
		levelSize   = 1
	)

	layers := int(s.U8() >> 1 & 7)
	s.Skip(profileSize + levelSize)
	if layers > 0 {
		present := s.U16()
		for range layers {
			s.Skip(profileSize*int(present>>15) + levelSize*int(present>>14&1))
			present <<= 2
		}
	}

	s.skipUE(1)
	r.colourPlanes = s.readUE() == 3 && s.Flag()
	s.skipUE(2)
	if s.Flag() { // conformance_window_flag
		s.skipUE(4)
	}

	s.skipUE(2)
	width := uint(min(s.readUE(), 12) + 4)
	if s.Flag() { // sps_sub_layer_ordering_info_present_flag
		s.skipUE(3 * layers)
	}

	s.skipUE(3 + 6)
	if enabled := s.Flag(); enabled && s.Flag() {
		s.skipScalingLists()
	}

	if s.Bits(3)&1 != 0 { // pcm_enabled_flag
		s.Bits(8)
		s.skipUE(2)
		s.Flag()
	}

	r.sets = nil
	for range min(s.readUE(), maxSets) {
		r.sets = append(r.sets, r.readSet(s, false))
	}

	r.numberWidth = width
	hasLongTerm := s.Flag()
	if hasLongTerm {
		for range min(s.readUE(), maxSets) {
			s.Bits(width + 1)
		}
	}

	if hasLongTerm || s.Err() != nil { // long-term references are not followed
		r.numberWidth = 0
	}
}

func (s golombReader) skipScalingLists() {
	for size := range 4 {
		for matrix := 0; matrix < 6; matrix += 1 + size/3*2 {
			if s.Flag() {
				s.skipUE(min(64, 16<<(2*size)) + size/2)
			} else {
				s.skipUE(1)
			}
		}
	}
}

// readSet returns a short-term reference picture set as differences in picture order (§7.3.7).
func (r *References) readSet(s golombReader, inSlice bool) (set []int) {
	if len(r.sets) > 0 && s.Flag() {
		from := len(r.sets) - 1
		if inSlice {
			from = max(from-s.readUE(), 0)
		}

		shift := (1 - 2*int(s.Bits(1))) * (s.readUE() + 1)
		for _, delta := range append(slices.Clip(r.sets[from]), 0) {
			if used := s.Flag(); (used || s.Flag()) && delta+shift != 0 {
				set = append(set, delta+shift)
			}
		}

		slices.Sort(set)
		earlier, _ := slices.BinarySearch(set, 0)
		slices.Reverse(set[:earlier])
		return set
	}

	for side, count := range [2]int{s.readUE(), s.readUE()} {
		delta := 0
		for range min(count, maxReferences) {
			delta += (2*side - 1) * (s.readUE() + 1)
			s.Flag()
			set = append(set, delta)
		}
	}

	return set
}

// addHEVC reads a slice header, and reports whether the decoder holds every picture in its reference
// picture set (§7.3.6.1).
func (r *References) addHEVC(s golombReader, kind int) bool {
	if kind == 19 || kind == 20 { // IDR
		r.held = append(r.held[:0], 0)
		return true
	}

	intact := s.Flag() // first_slice_segment_in_pic_flag
	if kind >= 16 {
		s.Flag()
	}

	s.skipUE(1)
	s.Bits(r.extraBits)
	s.skipUE(1)
	if r.hasOutputFlag {
		s.Flag()
	}

	if r.colourPlanes {
		s.Bits(2)
	}

	order := int(s.Bits(r.numberWidth))
	var set []int
	if !s.Flag() {
		set = r.readSet(s, true)
	} else if i := int(s.Bits(uint(mathbits.Len(uint(max(len(r.sets), 1) - 1))))); i < len(r.sets) {
		set = r.sets[i]
	}

	held := append(make([]int, 0, len(set)+1), order)
	for _, delta := range set {
		if other := (order + delta) & (1<<r.numberWidth - 1); slices.Contains(r.held, other) {
			held = append(held, other)
		}
	}

	r.held = held
	return intact && len(held) == len(set)+1 && s.Err() == nil
}
