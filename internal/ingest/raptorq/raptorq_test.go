package raptorq

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

func content(seed uint32, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		seed = seed*1664525 + 1013904223
		data[i] = byte(seed >> 24)
	}

	return data
}

func TestField(t *testing.T) {
	for factor := range 256 {
		src := content(1, 300+factor)
		got := content(2, 300+factor)
		want := bytes.Clone(got)
		for i, v := range src {
			for f := factor; f > 0; f, v = f>>1, double(v) {
				want[i] ^= v * byte(f&1)
			}
		}

		addScaled(got, src, byte(factor))
		require.Equal(t, want, got)
	}
}

func TestRepairSymbolsOfAnotherEncoder(t *testing.T) {
	var vectors []struct {
		K, T   int
		Repair map[int]string
	}

	require.NoError(t, json.Unmarshal(testkit.Corpus(t, "raptorq/repair-symbols.json"), &vectors))
	require.NotEmpty(t, vectors)
	for _, v := range vectors {
		symbols, err := OTI{
			Length:     int64(v.K * v.T),
			SymbolSize: v.T,
			Blocks:     1,
			SubBlocks:  1,
			Alignment:  1,
		}.Encode(content(uint32(v.K), v.K*v.T),
			0, slices.Collect(maps.Keys(v.Repair))...)

		require.NoError(t, err, v.K)
		for _, s := range symbols {
			require.Equal(t, v.Repair[s.ID], hex.EncodeToString(s.Data), "K %d, symbol %d", v.K, s.ID)
		}
	}
}

func TestObjectsOfAnotherEncoder(t *testing.T) {
	paths, err := filepath.Glob(testkit.CorpusPath(t, "raptorq/v*.bin"))
	require.NoError(t, err)
	require.Len(t, paths, 8)
	for _, path := range paths {
		r := bits.NewReader(testkit.Corpus(t, "raptorq/"+filepath.Base(path))[4:])
		oti, err := ParseOTI(r.Bytes(12))
		require.NoError(t, err)
		want := r.Prefixed(32)
		symbols := []Symbol{}
		for range r.U32() {
			symbols = append(symbols, Symbol{Block: int(r.U8()), ID: int(r.Bits(24)), Data: r.Bytes(oti.SymbolSize)})
		}

		got := make([]byte, oti.Symbols()*oti.SymbolSize)
		require.NoError(t, oti.Decode(got, func(int, int) bool { return false }, symbols), path)
		require.Equal(t, want, got[:oti.Length], path)
	}
}

func TestSubBlocksAreCodedEachByItself(t *testing.T) {
	object := content(5, 7*20)
	whole, err := OTI{Length: 7 * 20, SymbolSize: 20, Blocks: 1, SubBlocks: 2, Alignment: 4}.Encode(object, 0, 9)
	require.NoError(t, err)
	first, _ := OTI{Length: 7 * 12, SymbolSize: 12, Blocks: 1, SubBlocks: 1, Alignment: 4}.Encode(object[:7*12], 0, 9)
	second, _ := OTI{Length: 7 * 8, SymbolSize: 8, Blocks: 1, SubBlocks: 1, Alignment: 4}.Encode(object[7*12:], 0, 9)
	require.Equal(t, slices.Concat(first[0].Data, second[0].Data), whole[0].Data)
}

// damage loses a share of each block's source symbols, and returns three more repair symbols than that.
func damage(
	oti OTI,
	object []byte,
	loss float64,
	seed uint64,
) (damaged []byte, has func(from, to int) bool, repair []Symbol) {
	random := rand.New(rand.NewPCG(seed, 0))
	lost := make([]bool, len(object))
	damaged = bytes.Clone(object)
	for block := range oti.Blocks {
		_, k := share(oti.Symbols(), oti.Blocks, block)
		ids := []int{k, k + 1, k + 2}
		for id := range k {
			if random.Float64() < loss {
				ids = append(ids, k+len(ids))
				for from, to := range oti.parts(block, id) {
					lost[from] = true
					clear(damaged[from:to])
				}
			}
		}

		symbols, _ := oti.Encode(object, block, ids...)
		repair = append(repair, symbols...)
	}

	return damaged, func(from, _ int) bool { return !lost[from] }, repair
}

func TestAnyLossIsRepaired(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		oti := OTI{
			Length:     rapid.Int64Range(200, 9000).Draw(t, "length"),
			SymbolSize: 44,
			Blocks:     rapid.IntRange(1, 4).Draw(t, "blocks"),
			SubBlocks:  rapid.IntRange(1, 5).Draw(t, "sub-blocks"),
			Alignment:  4,
		}

		object := content(1, oti.Symbols()*oti.SymbolSize)
		got, has, repair := damage(oti, object, rapid.Float64Range(0, 1).Draw(t, "loss"),
			rapid.Uint64().Draw(t, "seed"))
		if !bytes.Equal(got, object) {
			require.ErrorIs(t, oti.Decode(got, has, nil), ErrTooFew)
		}

		require.NoError(t, oti.Decode(got, has, repair))
		require.Equal(t, object, got)
	})
}

func BenchmarkRaptorQ(b *testing.B) {
	for _, k := range []int{1000, maxSymbols} {
		b.Run(fmt.Sprint("K=", k), func(b *testing.B) {
			oti := OTI{Length: int64(k) * 1400, SymbolSize: 1400, Blocks: 1, SubBlocks: 1, Alignment: 4}
			object := content(1, k*1400)
			got, has, repair := damage(oti, object, 0.1, 1)
			b.SetBytes(oti.Length)
			for b.Loop() {
				require.NoError(b, oti.Decode(got, has, repair))
			}

			require.True(b, bytes.Equal(object, got))
			started := time.Now()
			for range b.N {
				copy(got, object)
			}

			b.ReportMetric(float64(b.Elapsed())/float64(time.Since(started)), "x-copy")
		})
	}
}
