package bmff

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// SampleEntry is what a track's first sample entry says.
type SampleEntry struct {
	Format        string // its four-character code before any encryption
	Codec         string // as in RFC 6381
	Width, Height int
	SampleRate    int
	Channels      int
	Encrypted     bool
	// LengthSize is that of a NAL unit's length field, or 0 for other formats.
	LengthSize     int
	TemporalLayers int // at most
	// Config is the body of avcC or hvcC, or AAC's AudioSpecificConfig.
	Config []byte

	ivSize int
}

func parseSampleEntry(stsd []byte, handler string) (SampleEntry, error) {
	boxes, _ := Split(stsd[min(8, len(stsd)):])
	if len(boxes) == 0 {
		return SampleEntry{}, errors.New("no sample entry")
	}

	e := SampleEntry{Format: boxes[0].Type}
	r := bits.NewReader(boxes[0].Body)
	r.Skip(8)
	switch handler {
	case "vide":
		r.Skip(16)
		e.Width = int(r.U16())
		e.Height = int(r.U16())
		r.Skip(50)

	case "soun":
		r.Skip(8)
		e.Channels = int(r.U16())
		r.Skip(6)
		e.SampleRate = int(r.U32() >> 16)
	}

	children := r.Rest()
	if r.Err() != nil {
		return SampleEntry{}, fmt.Errorf("sample entry is cut short: %w", r.Err())
	}

	if format := Find(children, "sinf", "frma"); len(format) == 4 {
		e.Format = string(format)
		e.Encrypted = true
		if tenc := Find(children, "sinf", "schi", "tenc"); len(tenc) >= 8 {
			e.ivSize = int(tenc[7])
		}
	}

	e.Codec = codecString(e.Format, children)
	if avcC := Find(children, "avcC"); len(avcC) > 4 {
		e.Config = avcC
		e.LengthSize = int(avcC[4]&3) + 1
		e.TemporalLayers = 1
	} else if hvcC := Find(children, "hvcC"); len(hvcC) > 21 {
		e.Config = hvcC
		e.LengthSize = int(hvcC[21]&3) + 1
		e.TemporalLayers = cmp.Or(int(hvcC[21]>>3&7), 7)
	} else if esds := bits.NewReader(Find(children, "esds")); esds.Len() > 0 {
		readDecoderConfig(esds)
		skipDescriptorHeader(esds)
		e.Config = esds.Rest()
	}

	return e, nil
}
