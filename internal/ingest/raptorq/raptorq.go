// Package raptorq is the forward error correction of RFC 6330.
package raptorq

import (
	"fmt"
	"iter"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// maxOverhead is how many symbols beyond a block's own number are used. Two fail once in a million.
const maxOverhead = 40

// OTI says how an object is cut into source blocks, sub-blocks and symbols (§3.3).
type OTI struct {
	Length                                   int64
	SymbolSize, Blocks, SubBlocks, Alignment int
}

// Symbol is an encoding symbol.
type Symbol struct {
	Block, ID int
	Data      []byte
}

// ParseOTI reads the common and the scheme-specific part. The length may be 0.
func ParseOTI(b []byte) (OTI, error) {
	r := bits.NewReader(b)
	o := OTI{
		Length:     int64(r.Bits(48) >> 8),
		SymbolSize: int(r.U16()),
		Blocks:     int(r.U8()),
		SubBlocks:  int(r.U16()),
		Alignment:  int(r.U8()),
	}

	if err := r.Err(); err != nil {
		return OTI{}, fmt.Errorf("%.12x is no RaptorQ OTI: %w", b, err)
	}

	if !o.isValid() {
		return OTI{}, fmt.Errorf("%.12x is no RaptorQ OTI", b)
	}

	return o, nil
}

// isValid reports whether a symbol can be divided into aligned sub-symbols as the OTI says (§4.4.1.2).
func (o OTI) isValid() bool {
	if o.Blocks == 0 || o.SubBlocks == 0 || o.Alignment == 0 {
		return false
	}

	return o.SymbolSize%o.Alignment == 0 && o.SubBlocks <= o.SymbolSize/o.Alignment
}

// Marshal writes the twelve bytes.
func (o OTI) Marshal() []byte {
	return new(bits.Writer).
		Bits(48, uint64(o.Length)<<8).
		U16(uint16(o.SymbolSize)).
		U8(uint8(o.Blocks)).
		U16(uint16(o.SubBlocks)).
		U8(uint8(o.Alignment)).
		Bytes()
}

// Symbols returns the number of source symbols in all blocks.
func (o OTI) Symbols() int { return int((o.Length + int64(o.SymbolSize) - 1) / int64(o.SymbolSize)) }

// share is the function Partition of §4.4.1.2. It returns where the nth of some nearly equal parts
// starts, and its size.
func share(total, parts, n int) (start, size int) {
	size = total / parts
	if n < total%parts {
		return n * (size + 1), size + 1
	}

	return n*size + total%parts, size
}

// Block returns the bytes of the padded object that make a source block.
func (o OTI) Block(n int) (from, to int) {
	first, k := share(o.Symbols(), o.Blocks, n)
	return first * o.SymbolSize, (first + k) * o.SymbolSize
}

// parts yields where in the object each sub-symbol of a source symbol lies.
func (o OTI) parts(block, id int) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		first, k := share(o.Symbols(), o.Blocks, block)
		for n := range o.SubBlocks {
			start, size := share(o.SymbolSize/o.Alignment, o.SubBlocks, n)
			from := first*o.SymbolSize + (start*k+id*size)*o.Alignment
			if !yield(from, from+size*o.Alignment) {
				return
			}
		}
	}
}

// source returns the source symbols of a block that have arrived whole, and the ids of the others.
func (o OTI) source(object []byte, block int, has func(from, to int) bool) (symbols []Symbol, missing []int) {
	_, k := share(o.Symbols(), o.Blocks, block)
	symbols = make([]Symbol, 0, k+maxOverhead)
	for id := range k {
		var data []byte
		for from, to := range o.parts(block, id) {
			if !has(from, to) {
				break
			}

			if data == nil {
				data = object[from:to:to]
			} else {
				data = append(data, object[from:to]...)
			}
		}

		if len(data) == o.SymbolSize {
			symbols = append(symbols, Symbol{Block: block, ID: id, Data: data})
		} else {
			missing = append(missing, id)
		}
	}

	return symbols, missing
}

func (o OTI) solve(k int, symbols []Symbol) (*solution, error) {
	if k > maxSymbols {
		return nil, fmt.Errorf("a source block of %d symbols is over the limit of %d", k, maxSymbols)
	}

	if len(symbols) < k {
		return nil, ErrTooFew
	}

	return solve(newCode(k), o.SymbolSize, symbols[:min(len(symbols), k+maxOverhead)])
}

// Decode fills in what an object lacks. It must be padded to whole symbols, and has
// reports whether a range of it has arrived.
func (o OTI) Decode(object []byte, has func(from, to int) bool, received []Symbol) error {
	for block := range o.Blocks {
		symbols, missing := o.source(object, block, has)
		if len(missing) == 0 {
			continue
		}

		k := len(symbols) + len(missing)
		for _, s := range received {
			if s.Block == block && len(s.Data) == o.SymbolSize {
				symbols = append(symbols, s)
			}
		}

		solved, err := o.solve(k, symbols)
		if err != nil {
			return err
		}

		restored := make([]byte, o.SymbolSize)
		for _, id := range missing {
			solved.symbol(restored, id)
			rest := restored
			for from, to := range o.parts(block, id) {
				rest = rest[copy(object[from:to], rest):]
			}
		}
	}

	return nil
}

// Encode returns the symbols with the given ids of one block of a padded object.
func (o OTI) Encode(object []byte, block int, ids ...int) (encoded []Symbol, err error) {
	symbols, _ := o.source(object, block, func(int, int) bool { return true })
	solved, err := o.solve(len(symbols), symbols)
	if err != nil {
		return nil, err
	}

	for _, id := range ids {
		encoded = append(encoded, Symbol{Block: block, ID: id, Data: make([]byte, o.SymbolSize)})
		solved.symbol(encoded[len(encoded)-1].Data, id)
	}

	return encoded, nil
}
