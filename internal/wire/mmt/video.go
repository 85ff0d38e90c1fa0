package mmt

import (
	"fmt"
	"math"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// readVideo reads one asset of Table 7.12. Size, profile and level are left to the
// sample entry, which has them too.
func readVideo(r *bits.Reader, d *mpd.Description) {
	d.Codecs = string(r.Bytes(4))
	temporal := r.Flag()
	scalable := r.Flag()
	multiview := r.Flag()
	resolution := r.Flag()
	pictureRate := r.Flag()
	bitRate := r.Flag()
	colour := r.Flag()
	r.Bits(1)
	layers := 1
	if temporal {
		count := int(r.Bits(6))
		described := r.Flag()
		if described {
			layers = max(count, 1)
		}

		r.Bits(9)
	}

	skipIf(r, scalable, 1)
	skipIf(r, multiview, 5)
	skipIf(r, resolution, 6)
	// The last sub-layer stands for the whole stream.
	for i := 0; pictureRate && i < layers; i++ {
		d.FrameRate = readPictureRate(r)
	}

	for i := 0; bitRate && i < layers; i++ {
		d.Bandwidth = max(readBitRate(r), readBitRate(r))
	}

	if colour {
		readColour(r, d)
	}

	skipProfileTierLevel(r, layers-1)
}

func skipIf(r *bits.Reader, present bool, bytes int) {
	if present {
		r.Skip(bytes)
	}
}

func readPictureRate(r *bits.Reader) string {
	const other = 255
	if code := r.U8(); code != other {
		return pick(uint64(code), "", "24000/1001", "24", "30000/1001", "30", "60000/1001", "60", "25", "50", "100",
			"120000/1001", "120")
	}

	return fmt.Sprintf("%d/256", r.U16())
}

// readBitRate reads H.265's BitRateBPS (§F.7.4.3.1.4).
func readBitRate(r *bits.Reader) uint32 {
	exponent := int(r.Bits(2))
	return uint32(min(float64(r.Bits(14))*math.Pow10(2+exponent), math.MaxUint32))
}

func readColour(r *bits.Reader, d *mpd.Description) {
	primaries := r.U8()
	transfer := r.U8()
	matrix := r.U8()
	skipIf(r, primaries >= 9, 1)
	if transfer >= 16 {
		if hasEOTF := r.Flag(); hasEOTF {
			r.Skip(int(r.Bits(15)) + 1)
		} else {
			r.Bits(7)
		}
	}

	d.Supplemental = []mpd.Descriptor{
		{Scheme: "urn:mpeg:mpegB:cicp:ColourPrimaries", Value: fmt.Sprint(primaries)},
		{Scheme: "urn:mpeg:mpegB:cicp:TransferCharacteristics", Value: fmt.Sprint(transfer)},
		{Scheme: "urn:mpeg:mpegB:cicp:MatrixCoefficients", Value: fmt.Sprint(matrix)},
	}
}

// skipProfileTierLevel follows H.265 §7.3.3.
func skipProfileTierLevel(r *bits.Reader, subLayers int) {
	const (
		profileSize = 11
		levelSize   = 1
	)

	r.Skip(profileSize + levelSize)
	if subLayers == 0 {
		return
	}

	present := r.U16()
	for i := range min(subLayers, 8) {
		skipIf(r, present<<(2*i)&0x8000 != 0, profileSize)
		skipIf(r, present<<(2*i)&0x4000 != 0, levelSize)
	}
}
