package bmff

import (
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// The values of objectTypeIndication (ISO/IEC 14496-1 Table 5).
const (
	ObjectAAC        = 0x40
	ObjectMPEG2Video = 0x61
)

// VideoInit writes the init segment of a video track. config is the box that configures its decoder.
func VideoInit(format string, timescale uint32, width, height int, config []byte) []byte {
	const (
		resolution     = 72 << 16
		compressorName = 32
		colourDepth    = 24
	)

	w := new(bits.Writer).U64(1).U64(0).U64(0).U16(uint16(width)).U16(uint16(height))
	w.U32(resolution).U32(resolution).U32(0).U16(1)
	w.Append(make([]byte, compressorName)).U16(colourDepth).U16(0xffff)

	i := Init{TrackID: 1, Timescale: timescale, Handler: "vide", SampleEntry: SampleEntry{Width: width, Height: height}}
	stsd := Make("stsd", Words(0, 1), Make(format, w.Bytes(), config))

	return i.header(nil, Make("vmhd", Words(1, 0, 0)), stsd, nil, nil)
}

// SoundInit writes the init segment of an audio track. config is the box that configures its decoder.
func SoundInit(format string, timescale uint32, sampleRate, channels int, config []byte) []byte {
	const sampleSize = 16

	w := new(bits.Writer).U64(1).U64(0).U16(uint16(channels)).U16(sampleSize).U32(0).U32(uint32(sampleRate) << 16)

	i := Init{TrackID: 1, Timescale: timescale, Handler: "soun"}
	stsd := Make("stsd", Words(0, 1), Make(format, w.Bytes(), config))

	return i.header(nil, Make("smhd", Words(0, 0)), stsd, nil, nil)
}

// ESDS writes the box that configures a decoder of MPEG-4 Systems (ISO/IEC 14496-1 §7.2.6.5).
func ESDS(objectType uint8, decoderInfo []byte) []byte {
	const (
		tagStream      = 3
		tagDecoder     = 4
		tagDecoderInfo = 5
		tagSyncLayer   = 6
		visualStream   = 0x11
		audioStream    = 0x15
	)

	descriptor := func(tag byte, pieces ...[]byte) []byte {
		body := slices.Concat(pieces...)
		return append([]byte{tag, 0x80 | byte(len(body)>>7), byte(len(body)) & 0x7f}, body...)
	}

	streamType := byte(visualStream)
	if objectType == ObjectAAC {
		streamType = audioStream
	}

	rates := make([]byte, 11)
	decoder := descriptor(tagDecoder, []byte{objectType, streamType}, rates, descriptor(tagDecoderInfo, decoderInfo))

	return Make("esds", Words(0), descriptor(tagStream, []byte{0, 1, 0}, decoder, descriptor(tagSyncLayer, []byte{2})))
}
