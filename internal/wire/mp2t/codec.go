package mp2t

import (
	"bytes"
	"strings"
)

// Codec is what a stream carries.
type Codec string

// The codecs. Their values are for messages.
const (
	MPEG2Video Codec = "MPEG-2 video"
	H264       Codec = "H.264"
	HEVC       Codec = "HEVC"
	AAC        Codec = "AAC"
	AC3        Codec = "AC-3"
	EAC3       Codec = "E-AC-3"
	AC4        Codec = "AC-4"
	TTML       Codec = "TTML"
	MPEGAudio  Codec = "MPEG audio"
	LATM       Codec = "AAC in LATM"
	MPEGH      Codec = "MPEG-H"
)

// The descriptor tags (Table 2-45; ATSC A/52 Annex A; EN 300 468 Table 12).
const (
	tagRegistration = 0x05
	tagLanguage     = 0x0a
	tagDVBAC3       = 0x6a
	tagDVBEAC3      = 0x7a
	tagExtension    = 0x7f
	tagATSCAC3      = 0x81

	extensionAC4 = 0x15
)

var (
	// streamTypes is Table 2-34, with the types of ATSC A/53 Part 3.
	streamTypes = map[uint8]Codec{
		0x02: MPEG2Video,
		0x03: MPEGAudio,
		0x04: MPEGAudio,
		0x0f: AAC,
		0x11: LATM,
		0x1b: H264,
		0x24: HEVC,
		0x2d: MPEGH,
		0x81: AC3,
		0x87: EAC3,
	}
	registered = map[string]Codec{"AC-3": AC3, "EAC3": EAC3, "AC-4": AC4, "STPP": TTML}
)

// Codec returns what the stream carries, or "" for data.
func (s *Stream) Codec() Codec {
	registration := s.descriptor(tagRegistration)
	switch {
	case streamTypes[s.Type] != "":
		return streamTypes[s.Type]
	case s.descriptor(tagDVBAC3) != nil:
		return AC3
	case s.descriptor(tagDVBEAC3) != nil:
		return EAC3
	case bytes.HasPrefix(s.descriptor(tagExtension), []byte{extensionAC4}):
		return AC4
	}

	return registered[strings.ToUpper(string(registration[:min(4, len(registration))]))]
}

// Language returns the stream's code of ISO 639-2, or "".
func (s *Stream) Language() string {
	d := s.descriptor(tagLanguage)
	code := strings.ToLower(string(d[:min(3, len(d))]))
	if len(code) < 3 || strings.ContainsFunc(code, func(r rune) bool { return r < 'a' || r > 'z' }) {
		return ""
	}

	return code
}

// IsDescription reports whether the stream is sound that describes the picture, by its audio_type (Table 2-60) or
// its bsmod (ATSC A/52 Table 5.7).
func (s *Stream) IsDescription() bool {
	language := s.descriptor(tagLanguage)
	ac3 := s.descriptor(tagATSCAC3)

	return (len(language) > 3 && language[3] == 3) || (len(ac3) > 2 && ac3[2]>>5 == 2)
}

func (s *Stream) descriptor(tag uint8) []byte {
	for _, d := range s.Descriptors {
		if d.Tag == tag {
			return d.Data
		}
	}

	return nil
}
