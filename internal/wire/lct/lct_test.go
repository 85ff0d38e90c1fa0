package lct

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return b
}

func TestParse(t *testing.T) {
	for name, c := range map[string]struct {
		wire      string
		want      Packet
		canonical bool
	}{
		"24-bit length": {
			"12a10508 00000000 0000000a ffffffff c2000102 00000100 abcd",
			Packet{
				Source:      true,
				CloseObject: true,
				Codepoint:   8,
				TSI:         10,
				TOI:         1<<32 - 1,
				Length:      258,
				Offset:      256,
				Payload:     []byte{0xab, 0xcd},
			},
			true,
		},
		"48-bit length": {
			"12a00601 00000000 00000001 00000002 43020001 00000000 00000000 ab",
			Packet{Source: true, Codepoint: 1, TSI: 1, TOI: 2, Length: 1 << 32, Payload: []byte{0xab}},
			true,
		},
		"FTI and time": {
			"12a00c00 00000000 00000001 00000002 40040000 00000064 00000578 00000040 0204e000 00000001 00000002 " +
				"00000007 00000000 ab",
			Packet{
				Source:     true,
				TSI:        1,
				TOI:        2,
				Length:     100,
				FTI:        []byte{0, 0, 0, 0, 0, 100, 0, 0, 5, 0x78, 0, 0, 0, 64},
				SenderTime: 1, Residual: 7 * time.Second,
				Payload: []byte{0xab},
			},
			false,
		},
		"16-bit ids, no data": {"10100300 00000000 00030004", Packet{TSI: 3, TOI: 4, Length: UnknownLength}, false},
	} {
		var got Packet
		require.NoError(t, got.Parse(unhex(t, c.wire)), name)
		require.Equal(t, c.want, got, name)
		if c.canonical {
			require.Equal(t, unhex(t, c.wire), got.Append(nil), name)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for wire, want := range map[string]error{
		"12a0":                                         errHeader,
		"22a00400 00000000 00000001 00000002":          errVersion,
		"12a00900 00000000 00000001 00000002":          errHeader,
		"12a00500 00000000 00000001 00000002 40000000": errExtension,
		"12c00500 00000000 00000001 00000001 00000002": errWideID,
	} {
		require.ErrorIs(t, new(Packet).Parse(unhex(t, wire)), want, wire)
	}
}
