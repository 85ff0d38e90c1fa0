package bits_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

func TestFieldsAcrossByteBoundaries(t *testing.T) {
	wire := []byte{0b1_010_1111, 0b0000_1100, 0x01, 0x02, 0x03, 0x04, 2, 'h', 'i'}

	w := new(
		bits.Writer,
	).Flag(true).
		Bits(3, 2).
		Bits(10, 0b1111_0000_11).
		Bits(2, 0).
		U32(0x01020304).
		Prefixed(8, []byte("hi"))
	require.Equal(t, wire, w.Bytes())

	r := bits.NewReader(wire)
	require.True(t, r.Flag())
	require.EqualValues(t, 2, r.Bits(3))
	require.EqualValues(t, 0b1111_0000_11, r.Bits(10))
	r.Skip(0)
	require.EqualValues(t, 0x01020304, r.U32())
	require.Equal(t, "hi", string(r.Prefixed(8)))
	require.NoError(t, r.Err())
}

func TestReaderGivesZerosAfterTheEnd(t *testing.T) {
	r := bits.NewReader([]byte{9, 1, 2})
	require.Nil(t, r.Prefixed(8))
	require.Zero(t, r.U8())
	require.ErrorIs(t, r.Err(), bits.ErrShort)
}
