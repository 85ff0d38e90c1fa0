package bmff

import (
	"bytes"
	"fmt"
	mathbits "math/bits"
	"regexp"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

var imscProfile = regexp.MustCompile(`\bim[12][ti]\b`)

// codecString derives the RFC 6381 codec. Without a readable configuration it
// is the bare format.
func codecString(format string, children []byte) string {
	var (
		config *bits.Reader
		detail func(*bits.Reader) string
	)

	use := func(box string, parse func(*bits.Reader) string) {
		config = bits.NewReader(Find(children, box))
		detail = parse
	}

	switch format {
	case "avc1", "avc3":
		use("avcC", avcDetail)
	case "hvc1", "hev1":
		use("hvcC", hevcDetail)
	case "mp4a", "mp4v":
		use("esds", aacDetail)
	case "ac-4":
		use("dac4", ac4Detail)
	case "mha1", "mha2", "mhm1", "mhm2":
		use("mhaC", mpeghDetail)
	case "stpp":
		return format + ttmlDetail(children)
	default:
		return format
	}

	suffix := detail(config)
	if config.Err() == nil {
		return format + suffix
	}

	return format
}

func avcDetail(r *bits.Reader) string {
	r.Skip(1)
	return fmt.Sprintf(".%06X", r.Bits(24))
}

// hevcDetail returns the part of an HEVC codec string after its format (ISO/IEC 14496-15 §E.3).
func hevcDetail(r *bits.Reader) string {
	r.Skip(1)
	space := r.Bits(2)
	tier := r.Bits(1)
	profile := r.Bits(5)
	compatibility := mathbits.Reverse32(r.U32())
	constraints := r.Bytes(6)
	level := r.U8()
	detail := fmt.Appendf(nil, ".%s%d.%X.%c%d", []string{"", "A", "B", "C"}[space], profile, compatibility,
		"LH"[tier], level)
	for _, b := range bytes.TrimRight(constraints, "\x00") {
		detail = fmt.Appendf(detail, ".%02X", b)
	}

	return string(detail)
}

func aacDetail(r *bits.Reader) string {
	const (
		mpeg4Audio = 0x40
		escape     = 31
	)

	objectType := readDecoderConfig(r)
	if objectType != mpeg4Audio {
		return fmt.Sprintf(".%02X", objectType)
	}

	skipDescriptorHeader(r)
	audioType := r.Bits(5)
	if audioType == escape {
		audioType = 32 + r.Bits(6)
	}

	return fmt.Sprintf(".40.%d", audioType)
}

// readDecoderConfig reads an esds up to its DecoderSpecificInfo and returns the
// object type (ISO/IEC 14496-1 §7.2.6.5).
func readDecoderConfig(r *bits.Reader) uint8 {
	r.Skip(4)
	skipDescriptorHeader(r)
	r.Skip(2)
	depends := r.Flag()
	hasURL := r.Flag()
	hasClock := r.Flag()
	r.Bits(5)
	if depends {
		r.Skip(2)
	}

	if hasURL {
		r.Prefixed(8)
	}

	if hasClock {
		r.Skip(2)
	}

	skipDescriptorHeader(r)
	objectType := r.U8()
	r.Skip(12)
	return objectType
}

func skipDescriptorHeader(r *bits.Reader) {
	r.Skip(1)
	more := true
	for more {
		more = r.U8()&0x80 != 0
	}
}

// ac4Detail describes the first presentation (ETSI TS 103 190-2 §E.6, §E.13).
func ac4Detail(r *bits.Reader) string {
	r.Bits(3)
	bitstreamVersion := r.Bits(7)
	r.Bits(1 + 4 + 9)
	if bitstreamVersion > 1 && r.Flag() { // b_program_id
		r.U16()
		if r.Flag() { // b_uuid
			r.U64()
			r.U64()
		}
	}

	r.Bits(2) // ac4_bitrate_dsi
	r.U64()
	r.Skip(0)
	presentationVersion := r.U8()
	if r.U8() == 255 { // pres_bytes
		r.Skip(2)
	}

	r.Bits(5)
	return fmt.Sprintf(".%02x.%02x.%02x", bitstreamVersion, presentationVersion, r.Bits(3))
}

func mpeghDetail(r *bits.Reader) string {
	r.Skip(1)
	return fmt.Sprintf(".0x%02X", r.U8())
}

// ttmlDetail returns the IMSC profile that an stpp entry names in its namespaces, its schemas or its
// mime box.
func ttmlDetail(entry []byte) string {
	switch {
	case imscProfile.Match(entry):
		return ".ttml." + string(imscProfile.Find(entry))
	case bytes.Contains(entry, []byte("imsc1/image")):
		return ".ttml.im1i"
	case bytes.Contains(entry, []byte("imsc1")):
		return ".ttml.im1t"
	}

	return ""
}
