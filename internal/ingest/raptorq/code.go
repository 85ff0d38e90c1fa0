package raptorq

import (
	"math/big"
	"sort"
)

// maxSymbols is the most source symbols that a block can have.
const maxSymbols = 56403

// code is the parameters of a source block, by their names in RFC 6330 §5.3.3.3.
type code struct {
	k, padded         int // K and K'
	j, s, h, w, l, p1 int
}

func newCode(k int) *code {
	row := blockSizes[sort.Search(len(blockSizes), func(i int) bool { return int(blockSizes[i][0]) >= k })]
	c := &code{k: k, padded: int(row[0]), j: int(row[1]), s: int(row[2]), h: int(row[3]), w: int(row[4])}
	c.l = c.padded + c.s + c.h
	c.p1 = c.l - c.w
	for !big.NewInt(int64(c.p1)).ProbablyPrime(0) {
		c.p1++
	}

	return c
}

// random is the function Rand of RFC 6330 §5.3.5.1.
func random(y, i uint32, m int) int {
	v := &randomTables
	return int((v[0][byte(y+i)] ^ v[1][byte(y>>8+i)] ^ v[2][byte(y>>16+i)] ^ v[3][byte(y>>24+i)]) % uint32(m))
}

// internalID converts an encoding symbol id to an internal one, which also counts the padding symbols
// (§5.3.1).
func (c *code) internalID(id int) int {
	if id < c.k {
		return id
	}

	return id + c.padded - c.k
}

// appendTerms appends the intermediate symbols whose sum is an encoding symbol (§5.3.5.3, §5.3.5.4).
func (c *code) appendTerms(terms []int32, internalID int) []int32 {
	x := uint32(internalID)
	y := uint32(10267*(c.j+1)) + x*(uint32(53591+c.j*997)|1)
	degree := 1
	v := uint32(random(y, 0, 1<<20))
	for v >= degreeLimits[degree] {
		degree++
	}

	degree = min(degree, c.w-2)
	step := 1 + random(y, 1, c.w-1)
	at := random(y, 2, c.w)
	for range degree {
		terms = append(terms, int32(at))
		at = (at + step) % c.w
	}

	count := 2
	if degree < 4 {
		count += random(x, 3, 2)
	}

	step = 1 + random(x, 4, c.p1-1)
	for at = random(x, 5, c.p1); count > 0; at = (at + step) % c.p1 {
		if c.w+at < c.l {
			terms = append(terms, int32(c.w+at))
			count--
		}
	}

	return terms
}

// equation says that the sum of some intermediate symbols is value, which is nil for zero.
type equation struct {
	terms []int32
	value []byte
}

// equations returns the LDPC relations, those of the padding, and one for each symbol.
func (c *code) equations(symbols []Symbol) []equation {
	all := make([]equation, c.s, c.s+c.padded-c.k+len(symbols))
	b := c.w - c.s
	p := c.l - c.w
	for i := range all {
		all[i].terms = append(make([]int32, 0, 3*b/c.s+6), int32(b+i), int32(c.w+i%p), int32(c.w+(i+1)%p))
	}

	for i := range b {
		for n := range 3 {
			e := &all[(i+n*(1+i/c.s))%c.s]
			e.terms = append(e.terms, int32(i))
		}
	}

	terms := make([]int32, 0, 8*cap(all))
	state := func(internalID int, value []byte) {
		from := len(terms)
		terms = c.appendTerms(terms, internalID)
		all = append(all, equation{terms: terms[from:], value: value})
	}

	for id := c.k; id < c.padded; id++ {
		state(id, nil)
	}

	for _, s := range symbols {
		state(c.internalID(s.ID), s.Data)
	}

	return all
}
