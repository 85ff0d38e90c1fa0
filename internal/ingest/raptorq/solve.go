package raptorq

import (
	"bytes"
	"errors"
	"slices"
)

// maxInactive is far above what random loss needs. Chosen symbols could otherwise make the work cubic.
const maxInactive = 4096

// ErrTooFew reports symbols that do not yet determine their block.
var ErrTooFew = errors.New("too few symbols have arrived")

// solution is a block's intermediate symbols.
type solution struct {
	*code
	size, stride int
	// rows holds a row for each intermediate symbol: its value of size bytes and, while the block is being
	// solved, the factor of each inactive unknown.
	rows []byte
}

func (s *solution) row(unknown int32) []byte { return s.rows[int(unknown)*s.stride:][:s.stride] }

// solve finds a block's intermediate symbols by inactivation decoding: sparse substitution around one
// small dense system (§5.4.2).
func solve(c *code, size int, symbols []Symbol) (*solution, error) {
	equations := c.equations(symbols)
	p := peel(equations, c.w, c.l)
	if len(p.spare)+c.h < len(p.inactive) || len(p.inactive) > maxInactive {
		return nil, ErrTooFew
	}

	s := &solution{code: c, size: size, stride: (size + len(p.inactive) + 31) &^ 31}
	s.rows = make([]byte, c.l*s.stride)
	for i, unknown := range p.inactive {
		s.row(unknown)[size+i] = 1
	}

	s.substitute(equations, p.pivots, s.stride)

	var dense [][]byte
	for _, e := range p.spare {
		dense = append(dense, make([]byte, s.stride))
		s.sum(dense[len(dense)-1], equations[e], -1)
	}

	dense = append(dense, s.denseRelations()...)
	if !eliminate(dense, size, len(p.inactive)) {
		return nil, ErrTooFew
	}

	for i, unknown := range p.inactive {
		copy(s.row(unknown), dense[i])
	}

	s.substitute(equations, p.pivots, (size+31)&^31)
	return s, nil
}

func (s *solution) substitute(equations []equation, pivots []pivot, width int) {
	for _, p := range pivots {
		s.sum(s.row(p.unknown)[:width], equations[p.equation], p.unknown)
	}
}

// sum adds up an equation's value and all its terms but one.
func (s *solution) sum(dst []byte, e equation, except int32) {
	clear(dst[copy(dst, e.value):])
	for _, unknown := range e.terms {
		if unknown != except {
			add(dst, s.row(unknown)[:len(dst)])
		}
	}
}

// denseRelations returns the HDPC rows. The matrix GAMMA of §5.3.3.3 is a running sum.
func (s *solution) denseRelations() [][]byte {
	rows := make([][]byte, s.h)
	running := make([]byte, s.stride)
	last := s.padded + s.s - 1
	for i := range rows {
		rows[i] = bytes.Clone(s.row(int32(last + 1 + i)))
	}

	for j := range last + 1 {
		scale(running, 2)
		add(running, s.row(int32(j)))
		if j < last {
			first := random(uint32(j+1), 6, s.h)
			add(rows[first], running)
			add(rows[(first+random(uint32(j+1), 7, s.h-1)+1)%s.h], running)
		}
	}

	for i, power := 0, byte(1); i < s.h; i, power = i+1, double(power) {
		addScaled(rows[i], running, power)
	}

	return rows
}

// eliminate is Gauss-Jordan elimination. It leaves in row i the value of the unknown whose factors stand
// at offset+i, and reports false if the rows do not determine all.
func eliminate(rows [][]byte, offset, unknowns int) bool {
	for i := range unknowns {
		found := slices.IndexFunc(rows[i:], func(row []byte) bool { return row[offset+i] != 0 })
		if found < 0 {
			return false
		}

		rows[i], rows[i+found] = rows[i+found], rows[i]
		scale(rows[i], inverses[rows[i][offset+i]])
		for n, row := range rows {
			if n != i {
				addScaled(row, rows[i], row[offset+i])
			}
		}
	}

	return true
}

// symbol writes any encoding symbol into dst.
func (s *solution) symbol(dst []byte, id int) {
	s.sum(dst, equation{terms: s.appendTerms(make([]int32, 0, 40), s.internalID(id))}, -1)
}
