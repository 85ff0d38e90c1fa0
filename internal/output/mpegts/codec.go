package mpegts

import (
	"slices"

	"golang.org/x/text/language"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

const (
	idVideo   = 0xe0
	idAudio   = 0xc0
	idPrivate = 0xbd
)

// formats holds how each sample entry format is carried, and whether players can be expected to decode it.
var formats = map[string]struct {
	elementaryStream
	common bool
}{
	"avc1": {elementaryStream: elementaryStream{streamType: 0x1b, streamID: idVideo}, common: true},
	"avc3": {elementaryStream: elementaryStream{streamType: 0x1b, streamID: idVideo}, common: true},
	"hvc1": {elementaryStream: elementaryStream{streamType: 0x24, streamID: idVideo}, common: true},
	"hev1": {elementaryStream: elementaryStream{streamType: 0x24, streamID: idVideo}, common: true},
	"mp4v": {elementaryStream: elementaryStream{streamType: 0x02, streamID: idVideo}, common: true},
	"mp4a": {elementaryStream: elementaryStream{streamType: 0x0f, streamID: idAudio}, common: true},
	"ac-3": {
		elementaryStream: elementaryStream{streamType: 0x81, streamID: idPrivate, descriptors: []byte("\x05\x04AC-3")},
		common:           true,
	},
	"ec-3": {
		elementaryStream: elementaryStream{streamType: 0x87, streamID: idPrivate, descriptors: []byte("\x05\x04EAC3")},
		common:           true,
	},
	"ac-4": {
		elementaryStream: elementaryStream{
			streamType:  0x06,
			streamID:    idPrivate,
			descriptors: []byte("\x05\x04AC-4\x7f\x02\x15\x00"),
		},
		common: false,
	},
	"mhm1": {elementaryStream: elementaryStream{streamType: 0x2d, streamID: idAudio}, common: false},
}

// describe returns the PMT entry of a queue that carries a track. Its language is the queue's own.
func describe(track *media.Track, q *trackQueue) elementaryStream {
	const languageDescriptor = 0x0a

	// The values of audio_type (Table 2-60).
	audioTypes := map[string]byte{"enhanced-audio-intelligibility": 2, media.RoleDescription: 3}

	e := formats[track.Init.Format].elementaryStream
	e.pid = q.pid
	if track.Kind != media.Audio {
		return e
	}

	code := "und"
	if base, err := language.ParseBase(q.rendition.Language); err == nil && len(base.ISO3()) == 3 {
		code = base.ISO3()
	}

	var audioType byte
	for role, value := range audioTypes {
		if q.rendition.HasRole(role) {
			audioType = value
		}
	}

	e.descriptors = slices.Concat(e.descriptors, []byte{languageDescriptor, 4}, []byte(code), []byte{audioType})

	return e
}

// frameSample returns a sample in the form that its codec has outside MP4.
func frameSample(init *bmff.Init, s *bmff.Sample) []byte {
	codec := nal.CodecOf(init.Format)
	switch {
	case codec != nal.Unknown:
		return annexB(codec, init, s)
	case init.Format == "mp4a":
		return append(adtsHeader(init.Config, len(s.Data)), s.Data...)
	case init.Format == "ac-4":
		return new(bits.Writer).U16(0xac40).U16(0xffff).Prefixed(24, s.Data).Bytes()
	}

	return s.Data
}

// annexB starts each picture with a delimiter, and each key frame with the parameter sets.
func annexB(codec nal.Codec, init *bmff.Init, s *bmff.Sample) []byte {
	const startCode = "\x00\x00\x00\x01"

	out := make([]byte, 0, len(s.Data)+len(init.Config)+64)
	write := func(unit []byte) {
		out = append(out, startCode...)
		out = append(out, unit...)
	}

	delimiter := []byte{9, 0xf0}
	if codec == nal.HEVC {
		delimiter = []byte{35 << 1, 1, 0x50}
	}

	write(delimiter)
	if s.IsSync() {
		for _, unit := range init.ParameterSets() {
			write(unit)
		}
	}

	for unit := range nal.Units(s.Data, init.LengthSize) {
		if codec.Type(unit) != codec.Type(delimiter) {
			write(unit)
		}
	}

	return out
}

// adtsHeader returns the ADTS header of an AAC frame. HE-AAC is given as its AAC-LC core, in which
// decoders find the rest.
func adtsHeader(config []byte, size int) []byte {
	const (
		headerSize    = 7
		lowComplexity = 2
	)

	r := bits.NewReader(config)
	objectType := r.Bits(5)
	rate := r.Bits(4)
	channels := r.Bits(4)
	if objectType > 4 {
		objectType = lowComplexity
	}

	return new(bits.Writer).
		U16(0xfff1).
		Bits(2, objectType-1).
		Bits(4, rate).
		Bits(4, channels&7).
		Bits(4, 0).
		Bits(13, uint64(headerSize+size)).
		Bits(13, 0x7ff<<2).
		Bytes()
}
