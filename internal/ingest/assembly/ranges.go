package assembly

import (
	"slices"
	"sort"
)

// Range is the bytes from From up to, but without, To.
type Range struct{ From, To int }

// Ranges is a set of bytes: sorted ranges that do not touch.
type Ranges []Range

// Add puts a range into the set.
func (r *Ranges) Add(from, to int) {
	if from >= to {
		return
	}

	all := *r
	first := all.firstReaching(from)
	end := first
	for ; end < len(all) && all[end].From <= to; end++ {
		from = min(from, all[end].From)
		to = max(to, all[end].To)
	}

	if end == first+1 {
		all[first] = Range{From: from, To: to}
		return
	}

	*r = slices.Replace(all, first, end, Range{From: from, To: to})
}

// Covers reports whether the set has every byte of a range.
func (r Ranges) Covers(from, to int) bool {
	i := r.firstReaching(to)
	return from >= to || (i < len(r) && r[i].From <= from)
}

// Reach returns how far the set goes on from an offset without a hole.
func (r Ranges) Reach(from int) int {
	if i := r.firstReaching(from); i < len(r) && r[i].From <= from {
		return r[i].To
	}

	return from
}

// Holes returns what the set lacks of the bytes up to a length.
func (r Ranges) Holes(length int) (holes Ranges) {
	from := 0
	for _, have := range r {
		holes.Add(from, min(have.From, length))
		from = have.To
	}

	holes.Add(from, length)
	return holes
}

// Size returns the number of bytes in the set.
func (r Ranges) Size() int {
	size := 0
	for _, have := range r {
		size += have.To - have.From
	}

	return size
}

// firstReaching returns the index of the first range that ends at or after an offset.
func (r Ranges) firstReaching(offset int) int {
	return sort.Search(len(r), func(i int) bool { return r[i].To >= offset })
}
