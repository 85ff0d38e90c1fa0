package bmff

import (
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

const (
	hasAuxType    = 1 // in saiz and saio
	hasSubsamples = 2 // in senc

	subsampleSize = 6
)

var errAux = errors.New("the samples' encryption data does not match them")

// readAux gives each sample its Common Encryption data (ISO/IEC 23001-7 §7),
// from senc or else from where saio points.
func (f *Fragment) readAux(samples []Sample, traf, segment []byte, base int64, ivSize int) error {
	senc := Find(traf, "senc")
	saiz := Find(traf, "saiz")
	saio := Find(traf, "saio")
	var data *bits.Reader
	switch {
	case senc != nil:
		data = bits.NewReader(senc)
		f.subsamples = data.U32()&hasSubsamples != 0
		data.Skip(4)

	case saiz != nil && saio != nil:
		r := bits.NewReader(saio)
		width := skipAuxType(r)
		r.Skip(4)
		data = bits.NewReader(segment)
		data.Skip(int(base + int64(r.Bits(width))))

	default:
		return nil
	}

	sizes := bits.NewReader(saiz)
	skipAuxType(sizes)
	commonSize := int(sizes.U8())
	sizes.Skip(4)
	for i := range samples {
		size := commonSize
		switch {
		case saiz == nil:
			size = auxSize(*data, ivSize, f.subsamples)
		case size == 0:
			size = int(sizes.U8())
		}

		samples[i].Aux = data.Bytes(size)
		f.subsamples = f.subsamples || (senc == nil && size > ivSize)
	}

	return data.Wrap(errAux)
}

// skipAuxType reads the start of saiz or saio and returns the width of its offsets.
func skipAuxType(r *bits.Reader) uint {
	versionAndFlags := r.U32()
	if versionAndFlags&hasAuxType != 0 {
		r.Skip(8)
	}

	return 32 << min(versionAndFlags>>24, 1)
}

// auxSize measures the next entry of senc, on a copy of the reader.
func auxSize(r bits.Reader, ivSize int, subsamples bool) int {
	if !subsamples {
		return ivSize
	}

	r.Skip(ivSize)
	return ivSize + 2 + subsampleSize*int(r.U16())
}

// auxBoxes writes senc, saiz and saio for a senc that starts at the given
// offset in the moof. It writes nothing for clear samples.
func (f *Fragment) auxBoxes(at int) []byte {
	if len(f.Samples) == 0 || f.Samples[0].Aux == nil {
		return nil
	}

	var flags uint32
	if f.subsamples {
		flags = hasSubsamples
	}

	count := uint32(len(f.Samples))
	entries := Words(flags, count)
	sizes := new(bits.Writer).U32(0).U8(0).U32(count)
	firstEntry := at + boxHeaderSize + len(entries)
	for i := range f.Samples {
		entries = append(entries, f.Samples[i].Aux...)
		sizes.U8(uint8(len(f.Samples[i].Aux)))
	}

	boxes := append(Make("senc", entries), Make("saiz", sizes.Bytes())...)
	return append(boxes, Make("saio", Words(0, 1, uint32(firstEntry)))...)
}
