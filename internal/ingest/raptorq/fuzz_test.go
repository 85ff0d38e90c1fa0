package raptorq_test

import (
	"slices"
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
)

func FuzzDecode(f *testing.F) {
	small := raptorq.OTI{Length: 100, SymbolSize: 8, Blocks: 1, SubBlocks: 2, Alignment: 4}
	target := func(_ *testing.T, data []byte) {
		oti, err := raptorq.ParseOTI(data)
		if err != nil || oti.Length > 1<<12 {
			return
		}

		var symbols []raptorq.Symbol
		for id := range slices.Chunk(data[12:], 2) {
			symbols = append(symbols, raptorq.Symbol{
				Block: int(id[0] >> 6),
				ID:    int(id[0])<<16 | int(id[len(id)-1]),
				Data:  make([]byte, oti.SymbolSize),
			})
		}

		has := func(from, _ int) bool { return from%3 != 0 }
		_ = oti.Decode(make([]byte, oti.Symbols()*oti.SymbolSize), has, symbols)
	}

	seeds.Fuzz(f, target,
		[][]byte{append(small.Marshal(), "0123456789 !#$%&()*+,-./"...)},
	)
}
