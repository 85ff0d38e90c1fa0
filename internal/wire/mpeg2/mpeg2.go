// Package mpeg2 reads the headers of a picture of MPEG-2 video (ISO/IEC 13818-2 §6.2).
package mpeg2

import (
	"bytes"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// The start codes (Table 6-1).
const (
	codePicture   = 0x00
	codeLastSlice = 0xaf
	codeUserData  = 0xb2
	codeSequence  = 0xb3
	codeGroup     = 0xb8
)

// The values of picture_coding_type.
const (
	TypeI = 1
	TypeB = 3
)

var startCode = []byte{0, 0, 1}

// Picture is what comes before a picture's first slice.
type Picture struct {
	// Type is 0 if there is no picture.
	Type int
	// Sequence holds the sequence header with its extensions, if the picture has one.
	Sequence      []byte
	Width, Height int
	// Shape holds the codes of the aspect ratio and the frame rate.
	Shape uint8
	// IsClosed is true if it begins a group that refers to no earlier one.
	IsClosed bool
	UserData [][]byte
}

// Parse reads the headers of an access unit, without copying them.
func Parse(unit []byte) (p Picture) {
	sequenceAt := -1
	for at := bytes.Index(unit, startCode); at >= 0 && at < len(unit); {
		body, _, _ := bytes.Cut(unit[at+len(startCode):], startCode)
		r := bits.NewReader(body)
		code := r.U8()
		if sequenceAt >= 0 && p.Sequence == nil && (code == codeGroup || code == codePicture) {
			p.Sequence = unit[sequenceAt:at]
		}

		switch {
		case code == codeSequence:
			sequenceAt = at
			p.Width = int(r.Bits(12))
			p.Height = int(r.Bits(12))
			p.Shape = r.U8()

		case code == codeGroup:
			r.Bits(25)
			p.IsClosed = r.Flag()
		case code == codePicture:
			r.Bits(10)
			p.Type = int(r.Bits(3))
		case code == codeUserData:
			p.UserData = append(p.UserData, r.Rest())
		case code <= codeLastSlice:
			return p
		}

		at += len(startCode) + len(body)
	}

	return p
}
