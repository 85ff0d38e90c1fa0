package nal_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

func FuzzSample(f *testing.F) {
	var parameterSets [][]byte
	for _, movie := range seeds.Movies() {
		init, err := bmff.ParseInit(movie)
		require.NoError(f, err)
		parameterSets = append(parameterSets, init.ParameterSets()...)
	}

	hevcSPS := slices.Concat([]byte{40, 33 << 1, 1}, make([]byte, 13), bytes.Repeat([]byte{0xd5}, 25))
	hevcSlice := []byte{6, 2, 1, 0xd5, 0xd5, 0xd5, 0xd5}
	target := func(_ *testing.T, data []byte) {
		nal.Splice(data, 1)
		for _, codec := range []nal.Codec{nal.AVC, nal.HEVC} {
			var r nal.References
			codec.Picture(data, 1)
			r.Add(codec, data, 1)
			r.Add(codec, data, 1)
		}
	}

	seeds.Fuzz(f, target,
		parameterSets,
		[][]byte{slices.Concat(hevcSPS, hevcSlice)},
	)
}
