package lct

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

const (
	extFDT  = 192
	extCENC = 193
)

// FLUTE is an ALC packet of FLUTE, with Compact No-Code FEC (RFC 6726, RFC 3926, RFC 5445 §3).
type FLUTE struct {
	Packet
	// Instance is the id of the FDT that TOI 0 is part of, and Encoding how that is compressed.
	Instance uint32
	Encoding uint8
}

// Blocking is how an object is cut up.
type Blocking struct {
	Length, SymbolSize, BlockSymbols int64
}

// Parse reads a packet without copying it.
func (p *FLUTE) Parse(b []byte) error {
	*p = FLUTE{}
	extensions, err := p.parseHeader(b)
	if err != nil {
		return err
	}

	// The LCT of version 1 has two optional times ahead of the extensions (RFC 3451 §5.1).
	times := 4 * int(b[1]>>3&1+b[1]>>2&1)
	return p.parseExtensions(extensions[min(times, len(extensions)):], func(extension []byte) {
		switch extension[0] {
		case extFDT:
			p.Instance = binary.BigEndian.Uint32(extension) & 0xfffff
		case extCENC:
			p.Encoding = extension[1]
		}
	})
}

// Blocking returns what EXT_FTI says, if the packet has it.
func (p *FLUTE) Blocking() (Blocking, bool) {
	if len(p.FTI) < 14 {
		return Blocking{}, false
	}

	return Blocking{
		Length:       p.Length,
		SymbolSize:   int64(binary.BigEndian.Uint16(p.FTI[8:])),
		BlockSymbols: int64(binary.BigEndian.Uint32(p.FTI[10:])),
	}, true
}

// Place returns where in the object the symbol with a FEC payload id starts (RFC 5052 §9.1).
func (b Blocking) Place(id uint32) (int64, error) {
	if b.Length <= 0 || b.SymbolSize <= 0 || b.BlockSymbols <= 0 {
		return 0, errors.New("the object's length, symbol length or block length is not stated")
	}

	symbols := (b.Length + b.SymbolSize - 1) / b.SymbolSize
	blocks := (symbols + b.BlockSymbols - 1) / b.BlockSymbols
	block := int64(id >> 16)
	return (block*(symbols/blocks) + min(block, symbols%blocks) + int64(id&0xffff)) * b.SymbolSize, nil
}

// Packets cuts an object into packets like p, with 16-bit TSI and TOI.
func (p *FLUTE) Packets(data []byte, symbolSize, blockSymbols int) (packets [][]byte) {
	const (
		version   = 0x10
		halfWords = 0x10
		flute2    = 2
	)

	w := new(bits.Writer).U8(version).U8(halfWords).U16(0).U32(0).U16(uint16(p.TSI)).U16(uint16(p.TOI))
	if p.TOI == 0 {
		w.U8(extFDT).Bits(4, flute2).Bits(20, uint64(p.Instance)).U8(extCENC).U8(p.Encoding).U16(0)
	}

	header := w.U8(extFTI).
		U8(4).
		Bits(48, uint64(len(data))).
		U16(0).
		U16(uint16(symbolSize)).
		U32(uint32(blockSymbols)).
		Bytes()

	header[2] = byte(len(header) / 4)
	blocking := Blocking{Length: int64(len(data)), SymbolSize: int64(symbolSize), BlockSymbols: int64(blockSymbols)}
	id := uint32(0)
	for symbol := range slices.Chunk(data, symbolSize) {
		nextBlock := (id | 0xffff) + 1
		if start, _ := blocking.Place(nextBlock); start == int64(len(packets)*symbolSize) {
			id = nextBlock
		}

		packets = append(packets, slices.Concat(header, binary.BigEndian.AppendUint32(nil, id), symbol))
		id++
	}

	return packets
}
