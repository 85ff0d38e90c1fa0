package bmff

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func TestCorpusInitSegments(t *testing.T) {
	for name, want := range map[string]string{
		"media/sample_ac4_fragmented.mp4":                    "soun ac-4.02.02.00 48000 0x0 48000 false",
		"media/sample_ac4_protected.mp4":                     "soun ac-4.02.02.00 48000 0x0 48000 true",
		"media/sample_mhm1_bl_cicp1_fragmented.mp4":          "soun mhm1.0x10 48000 0x0 48000 false",
		"media/sample_mhm1_lcbl_configchange_fragmented.mp4": "soun mhm1.0x0B 48000 0x0 48000 false",
		"mmt/10.1.dallas.v.mp4":                              "vide hev1.2.4.L120.B0 1000000 1280x720 0 false",
		"mmt/2019-06-18-digi-mmt-5004.35.init.mp4":           "vide avc1.4D4020 1000000 1280x720 0 false",
		"mmt/2019-06-18-digi-mmt-5004.36.init.mp4":           "soun mp4a.40.2 1000000 0x0 48000 false",
		"mmt/2019-09-18-cleveland-mmt-35.10.init.mp4":        "vide hev1.2.4.L153.B0 240000 3840x2160 0 false",
	} {
		i, err := ParseInit(testkit.Corpus(t, name))
		require.NoError(t, err, name)
		require.Equal(t, want, fmt.Sprintf("%s %s %d %dx%d %d %t",
			i.Handler, i.Codec, i.Timescale, i.Width, i.Height, i.SampleRate, i.Encrypted), name)
	}
}

func TestRewritingKeepsEncryptionData(t *testing.T) {
	header, media := SplitFile(testkit.Corpus(t, "media/sample_ac4_protected.mp4"))
	init, err := ParseInit(header)
	require.NoError(t, err)
	segment, err := init.ParseSegment(media, 0)
	require.NoError(t, err)
	require.Len(t, segment[0].Samples, 19)
	secondIV := []byte{0xaa, 0xb4, 0xed, 0x01, 0x08, 0xdd, 0x52, 0x68}
	require.Equal(t, secondIV, segment[0].Samples[1].Aux)

	segment[0].Samples = segment[0].Samples[1:]
	written := segment.Marshal(init.TrackID)
	moof := All(written, "moof")[0]
	auxAt := binary.BigEndian.Uint32(Find(moof.Body, "traf", "saio")[8:])
	require.Equal(t, secondIV, moof.Raw[auxAt:][:8])

	for _, hidden := range []string{"senc", "saiz"} {
		again, err := init.ParseSegment(bytes.Replace(written, []byte(hidden), []byte("free"), 1), 0)
		require.NoError(t, err)
		for n, want := range segment[0].Samples {
			require.Equal(t, want.Aux, again[0].Samples[n].Aux, "without %s", hidden)
			require.Equal(t, want.Data, again[0].Samples[n].Data)
		}
	}
}

// chunk is a fragment of two one-byte samples that leans on the defaults.
func chunk(tfdt []byte, data string) []byte {
	build := func(dataOffset int) []byte {
		return Make("moof", Make("mfhd", Words(0, 1)), Make("traf",
			Make("tfhd", Words(0x020010, 1, 1)), tfdt, Make("trun", Words(0x805, 2, uint32(dataOffset), 0, 20, 5))))
	}

	return slices.Concat(build(len(build(0))+8), Make("mdat", []byte(data)))
}

var chunkInit = &Init{TrackID: 1, defaults: Sample{Duration: 10, Flags: FlagsNonSync}}

func TestChunksWithoutTheirOwnTime(t *testing.T) {
	segment, err := chunkInit.ParseSegment(slices.Concat(chunk(Make("tfdt", Words(0, 100)), "ab"), chunk(nil, "cd")), 0)
	require.NoError(t, err)
	require.False(t, segment.Playable())
	start, duration := segment.Span()
	require.EqualValues(t, 115, start)
	require.EqualValues(t, 40, duration)

	again, err := chunkInit.ParseSegment(segment.Marshal(1), 0)
	require.NoError(t, err)
	require.True(t, again.Playable())
	require.EqualValues(t, 120, again[1].DecodeTime)
	require.Equal(t, "d", string(again[1].Samples[1].Data))
	require.True(t, again[1].Samples[0].IsSync())
	require.False(t, again[1].Samples[1].IsSync())
}

func TestDamagedSegments(t *testing.T) {
	whole := chunk(nil, "ab")
	for want, data := range map[string][]byte{
		"claims 10 bytes of 9":   whole[:len(whole)-1],
		"outside the media data": chunk(nil, "a"),
		"the limit is":           bytes.Replace(whole, Words(0x805, 2), Words(0x805, 1<<31), 1),
		"trun is cut short":      bytes.Replace(whole, Words(0x805, 2), Words(0x805, 3), 1),
		"no samples":             Make("styp"),
	} {
		_, err := chunkInit.ParseSegment(data, 0)
		require.ErrorContains(t, err, want)
	}
}
