package salvage

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// The HEVC NAL unit header of each letter: a CRA picture, a reference, one that is
// none, a RASL picture, and a reference in the upper temporal layer.
var headers = map[rune][]byte{'I': {21 << 1, 1}, 'P': {1 << 1, 1}, 'B': {0, 2}, 'R': {8 << 1, 2}, 'U': {1 << 1, 2}}

// segment has a sample for each letter: damaged if in lower case, and wholly lost for a dash.
func segment(start uint64, letters string) bmff.Segment {
	f := bmff.Fragment{DecodeTime: start}
	for _, letter := range letters {
		s := bmff.Sample{Duration: 10, Size: 7, Flags: 0x10000}
		upper := []rune(strings.ToUpper(string(letter)))[0]
		if upper == 'I' {
			s.Flags = bmff.FlagsSync
		}

		if letter != '-' {
			s.Data = append([]byte{0, 0, 0, 3}, headers[upper]...)
			if letter == upper {
				s.Data = append(s.Data, byte(letter))
			}
		}

		f.Samples = append(f.Samples, s)
	}

	return bmff.Segment{f}
}

// draw shows each kept sample at its time, with an underscore where it is held.
func draw(kept bmff.Segment, start uint64, length int) string {
	picture := []byte(strings.Repeat(".", length))
	for _, f := range kept {
		at := int(f.DecodeTime-start) / 10
		for _, s := range f.Samples {
			at += copy(picture[at:], string(s.Data[6:])+strings.Repeat("_", int(s.Duration)/10-1))
		}
	}

	return string(picture)
}

// hasSplice reports whether a CRA picture has been rewritten as a BLA picture.
func hasSplice(kept bmff.Segment) bool {
	const bla = 16
	return slices.ContainsFunc(kept, func(f bmff.Fragment) bool {
		return slices.ContainsFunc(f.Samples, func(s bmff.Sample) bool { return s.Data[4]>>1 == bla })
	})
}

func TestKeep(t *testing.T) {
	for _, c := range []struct{ handler, sent, want string }{
		{"vide", "IPBPB", "IPBPB"},
		{"vide", "IPbPB", "IP_PB"},
		{"vide", "IPBpBPIPB", "IPB___IPB"},
		{"vide", "IP-PB", "IP___"},
		{"vide", "iPBIP", "...IP"},
		{"vide", "IuBPBP", "I__P_P"},
		{"vide", "Ip IRRPB IRP", "I_ I__PB IRP"},
		{"vide", "Ip PB IP", "I_ .. IP"},
		{"vide", "IRP", "IRP"},
		{"soun", "II-iII", "II..II"},
	} {
		init := &bmff.Init{
			Handler:     c.handler,
			SampleEntry: bmff.SampleEntry{Format: "hev1", LengthSize: 4, TemporalLayers: 2},
		}

		var track Track
		var got []string
		var start uint64
		for sent := range strings.FieldsSeq(c.sent) {
			kept, cut := track.Keep(init, segment(start, sent))
			got = append(got, draw(kept, start, len(sent)))
			require.Equal(t, got[len(got)-1] != sent || hasSplice(kept), cut, c.sent)
			start += 10 * uint64(len(sent))
		}

		require.Equal(t, c.want, strings.Join(got, " "), c.sent)
	}
}

func TestLostSegmentBreaksWhatRefersToIt(t *testing.T) {
	init := &bmff.Init{Handler: "vide", SampleEntry: bmff.SampleEntry{Format: "hev1", LengthSize: 4}}
	var track Track
	track.Keep(init, segment(0, "IP"))
	kept, _ := track.Keep(init, segment(40, "IRP"))
	require.Equal(t, "I_P", draw(kept, 40, 3))
}

// ffmpeg's frames of the clean clip are the judge of those that are kept.
func TestPicturesLostUnseen(t *testing.T) {
	for _, encoder := range [][]string{{"libx264"}, {"libx265", "-x265-params", "log-level=none"}} {
		clip, _ := testkit.Run(t, nil, "ffmpeg", slices.Concat(
			strings.Fields("-v error -f lavfi -i testsrc2=s=96x64:d=1 -pix_fmt yuv420p -c:v"),
			encoder,
			strings.Fields("-movflags frag_keyframe+empty_moov+default_base_moof -f mp4 -"),
		)...)

		header, rest := bmff.SplitFile([]byte(clip))
		init, err := bmff.ParseInit(header)
		require.NoError(t, err)
		decode := func(file []byte) []string {
			frames, complaints := testkit.Run(t, file, "ffmpeg",
				strings.Fields("-v error -i - -vf setpts=N/TB -fps_mode passthrough -f framemd5 -")...)
			require.Empty(t, complaints)
			return regexp.MustCompile(`[0-9a-f]{32}`).FindAllString(frames, -1)
		}

		clean := decode([]byte(clip))
		survived := 0
		for lost := 1; lost < 8; lost++ {
			sent, err := init.ParseSegment(rest, 0)
			require.NoError(t, err)
			sent[0].Samples[lost].Data = nil
			sent[0].Samples[lost].Flags = 0x10000
			kept, _ := new(Track).Keep(init, sent)
			frames := decode(slices.Concat(header, kept.Marshal(init.TrackID)))
			require.Subset(t, clean, frames)
			if len(frames) == len(clean)-1 {
				survived++
			}
		}

		require.Positive(t, survived, encoder)
		require.Less(t, survived, 7, encoder)
	}
}
