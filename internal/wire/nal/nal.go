// Package nal reads the NAL units of H.264 and HEVC samples (ISO/IEC 14496-15).
package nal

import (
	"bytes"
	"iter"
)

// Codec is a video format that is made of NAL units.
type Codec int

// The codecs.
const (
	Unknown Codec = iota
	AVC
	HEVC
)

// CodecOf reads a sample entry's four-character code.
func CodecOf(format string) Codec {
	switch format {
	case "avc1", "avc3":
		return AVC
	case "hvc1", "hev1":
		return HEVC
	}

	return Unknown
}

// Units yields a sample's NAL units. If the sample is cut short, so is the last of them.
func Units(sample []byte, lengthSize int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for lengthSize > 0 && len(sample) > lengthSize {
			var length uint64
			for _, b := range sample[:lengthSize] {
				length = length<<8 | uint64(b)
			}

			sample = sample[lengthSize:]
			unit := sample[:min(length, uint64(len(sample)))]
			sample = sample[len(unit):]
			if len(unit) > 0 && !yield(unit) {
				return
			}
		}
	}
}

// Type returns nal_unit_type.
func (c Codec) Type(unit []byte) int {
	if c == HEVC {
		return int(unit[0] >> 1 & 0x3f)
	}

	return int(unit[0] & 0x1f)
}

// Picture is what the header of a picture's first slice says.
type Picture struct {
	// Disposable says that no picture of its temporal layer refers to it.
	Disposable bool
	Layer      int
	// Key marks a picture at which decoding can start.
	Key bool
	// Skipped marks a RASL picture, which refers to pictures before its sync sample.
	Skipped bool
}

// Picture reads as much of a sample as it needs, and returns false if that is not there.
func (c Codec) Picture(sample []byte, lengthSize int) (Picture, bool) {
	for unit := range Units(sample, lengthSize) {
		kind := c.Type(unit)
		switch {
		case c == AVC && kind >= 1 && kind <= 5:
			return Picture{Disposable: unit[0]&0x60 == 0, Key: kind == 5}, true
		case c == HEVC && kind < 32 && len(unit) > 1:
			return Picture{
				Disposable: kind <= 14 && kind%2 == 0,
				Layer:      int(unit[1]&7) - 1,
				Key:        kind >= 16 && kind <= 21,
				Skipped:    kind == 8 || kind == 9,
			}, true
		}
	}

	return Picture{}, false
}

// Splice returns a copy of an HEVC sample in which a CRA picture is a BLA picture, which tells
// a decoder that what came before is gone. It returns nil for any other sample.
func Splice(sample []byte, lengthSize int) (spliced []byte) {
	const (
		cra = 21
		bla = 16
	)

	own := bytes.Clone(sample)
	for unit := range Units(own, lengthSize) {
		if HEVC.Type(unit) == cra {
			unit[0] = unit[0]&0x81 | bla<<1
			spliced = own
		}
	}

	return spliced
}
