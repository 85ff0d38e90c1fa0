package assembly

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

var start = time.Unix(1e9, 0)

type harness struct {
	*Set[int]
	budget  Budget
	whole   []string
	missing []int
}

func newHarness() *harness {
	h := new(harness)
	h.Set = NewSet(&h.budget, func(_ int, o *Object) { h.missing = append(h.missing, o.Missing()) })
	return h
}

func (h *harness) add(t require.TestingT, key int, pieces ...Piece) {
	for _, p := range pieces {
		p.Patience = time.Second
		o, err := h.Add(key, &p, start)
		require.NoError(t, err)
		if o != nil {
			h.whole = append(h.whole, string(o.Data))
		}
	}
}

func piece(offset int64, data string, length int64) Piece {
	return Piece{Offset: offset, Data: []byte(data), Length: length}
}

func TestWaysToEnd(t *testing.T) {
	for name, c := range map[string]struct {
		pieces []Piece
		want   []string
	}{
		"length in the last piece": {[]Piece{piece(0, "ab", Unknown), piece(2, "c", 3)}, []string{"abc"}},
		"close flag before a hole is filled": {
			[]Piece{{Offset: 2, Data: []byte("c"), Length: Unknown, Last: true}, piece(0, "ab", Unknown)},
			[]string{"abc"},
		},
		"length from a table":       {[]Piece{{Data: []byte("abc"), Length: Unknown, Described: 3}}, []string{"abc"}},
		"stale length from a table": {[]Piece{{Data: []byte("ab"), Length: 3, Described: 2}}, nil},
		"empty":                     {[]Piece{piece(0, "", 0)}, []string{""}},
		"repeat":                    {[]Piece{piece(0, "ab", 2), piece(0, "ab", 2), piece(1, "b", 2)}, []string{"ab"}},
		"key returns with the same start": {
			[]Piece{piece(0, "ab", 4), piece(2, "cd", 4), piece(0, "ab", 4), piece(2, "XY", 4)},
			[]string{"abcd", "abXY"},
		},
		"key returns after a late duplicate": {
			[]Piece{piece(0, "abcd", 4), piece(2, "cd", 4), piece(0, "XY", 4), piece(2, "ZW", 4)},
			[]string{"abcd", "XYZW"},
		},
		"key returns with another length": {
			[]Piece{piece(2, "cd", 4), piece(0, "XY", 3), piece(2, "Z", 3)},
			[]string{"XYZ"},
		},
		"key returns before it was whole": {
			[]Piece{piece(0, "abc", 4), piece(0, "XY", 4), piece(2, "ZW", 4)},
			[]string{"XYZW"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness()
			h.add(t, 1, c.pieces...)
			require.Equal(t, c.want, h.whole)
			h.Close()
			require.Zero(t, h.budget.used)
		})
	}
}

func TestLengthDescribedLate(t *testing.T) {
	h := newHarness()
	h.add(t, 1, piece(0, "abc", Unknown))
	h.Describe(func(int) int64 { return 3 }, func(_ int, o *Object) { h.whole = append(h.whole, string(o.Data)) })
	require.Equal(t, []string{"abc"}, h.whole)
}

func TestEdgesOfReceptionAreNotLoss(t *testing.T) {
	h := newHarness()
	h.add(t, 1, piece(8, "xx", 10))
	h.Expire(start.Add(2 * time.Second))
	h.add(t, 2, piece(0, "xx", 10), piece(8, "xx", 10))
	h.Expire(start.Add(2 * time.Second))
	h.add(t, 3, piece(0, "xx", 10))
	h.Close()
	require.Equal(t, []int{0, 6, 0}, h.missing)
}

func TestLimits(t *testing.T) {
	h := newHarness()
	_, err := h.Add(0, &Piece{Length: MaxObjectSize + 1}, start)
	require.ErrorIs(t, err, ErrLimit)
	_, err = h.Add(0, &Piece{Offset: 5, Data: []byte("x"), Length: 5}, start)
	require.ErrorContains(t, err, "outside")
	for key := range 3 * maxObjects {
		h.add(t, key, piece(0, "x", 2))
	}

	require.Len(t, h.objects, maxObjects)
	for key := range 4 {
		claim := piece(0, "x", MaxObjectSize)
		_, err = h.Add(key, &claim, start.Add(time.Duration(key)*time.Minute))
		require.NoError(t, err)
	}

	for key := range 2 {
		_, err = h.Add(10+key, &Piece{Length: MaxObjectSize}, start.Add(3*time.Minute))
	}

	require.ErrorContains(t, err, "claim to be large")
	require.LessOrEqual(t, h.budget.used, maxSetBytes)
}

func TestAnyOrderSplitAndDuplication(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		content := rapid.StringN(1, 200, -1).Draw(t, "content")
		var pieces []Piece
		for range rapid.IntRange(1, 3).Draw(t, "rounds") {
			at := 0
			for at < len(content) {
				end := min(len(content), at+rapid.IntRange(1, 40).Draw(t, "size"))
				p := piece(int64(at), content[at:end], Unknown)
				if end == len(content) || rapid.Bool().Draw(t, "states length") {
					p.Length = int64(len(content))
				}

				pieces = append(pieces, p)
				at = end
			}
		}

		h := newHarness()
		h.add(t, 1, rapid.Permutation(pieces).Draw(t, "order")...)
		h.Close()
		require.Equal(t, []string{content}, h.whole)
		require.Empty(t, h.missing)
	})
}

func TestRangesMatchABitmap(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var ranges Ranges
		var bitmap [64]bool
		for range 12 {
			from := rapid.IntRange(0, 56).Draw(t, "from")
			to := from + rapid.IntRange(0, 8).Draw(t, "size")
			require.Equal(t, !slices.Contains(bitmap[from:to], false), ranges.Covers(from, to))
			ranges.Add(from, to)
			for i := from; i < to; i++ {
				bitmap[i] = true
			}
		}
	})
}
