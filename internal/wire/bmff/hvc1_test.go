package bmff

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func TestInBandParameterSetsMoveIntoHVC1(t *testing.T) {
	data := testkit.Corpus(t, "mmt/10.1.dallas.v.mp4")
	init, err := ParseInit(data)
	require.NoError(t, err)
	want := init.ParameterSets()[:3]
	var sample []byte
	for _, unit := range append(want[:3:3], []byte{19 << 1, 1}) {
		sample = append(append(sample, Words(uint32(len(unit)))...), unit...)
	}

	init.Config = append(init.Config[:hvcCFixedSize:hvcCFixedSize], 0)

	rewritten, err := ParseInit(init.AsHVC1(data, sample))
	require.NoError(t, err)
	require.Equal(t, "hvc1.2.4.L120.B0", rewritten.Codec)
	require.Equal(t, want, rewritten.ParameterSets())
}
