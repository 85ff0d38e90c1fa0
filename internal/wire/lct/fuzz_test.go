package lct_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
)

func FuzzPacket(f *testing.F) {
	target := func(t *testing.T, data []byte) {
		var flute lct.FLUTE
		if flute.Parse(data) == nil {
			blocking, _ := flute.Blocking()
			_, _ = blocking.Place(flute.Offset)
		}

		var p, again lct.Packet
		if p.Parse(data) != nil || p.FTI != nil {
			return
		}

		require.NoError(t, again.Parse(p.Append(nil)))
		require.Equal(t, []any{p.TSI, p.TOI, p.Length, p.Offset}, []any{
			again.TSI, again.TOI, again.Length, again.Offset,
		})
		require.Equal(t, string(p.Payload), string(again.Payload))
	}

	seeds.Fuzz(f, target,
		seeds.Payloads(5001, 5020),
	)
}
