package alp

import (
	"fmt"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Flow is one entry of the Link Mapping Table: which PLP carries a destination (A/330 §7.1.1).
type Flow struct {
	PLP       int
	Src, Dst  netip.AddrPort
	SubStream uint8
	// Context is the ROHC context of a Compressed flow.
	Compressed bool
	Context    uint8
}

// ParseLMT reads a Link Mapping Table.
func ParseLMT(payload []byte) (flows []Flow, err error) {
	r := bits.NewReader(payload)
	for range r.U8()>>2 + 1 {
		plp := int(r.U8() >> 2)
		for count := r.U8(); count > 0 && r.Err() == nil; count-- {
			src, _ := netip.AddrFromSlice(r.Bytes(4))
			dst, _ := netip.AddrFromSlice(r.Bytes(4))
			f := Flow{PLP: plp, Src: netip.AddrPortFrom(src, r.U16()), Dst: netip.AddrPortFrom(dst, r.U16())}
			flags := r.U8()
			if flags&0x80 != 0 {
				f.SubStream = r.U8()
			}

			f.Compressed = flags&0x40 != 0
			if f.Compressed {
				f.Context = r.U8()
			}

			flows = append(flows, f)
		}
	}

	if r.Err() != nil {
		return nil, fmt.Errorf("LMT: %w", r.Err())
	}

	return flows, nil
}

// MarshalLMT writes a table of uncompressed flows, with an entry for each.
func MarshalLMT(flows []Flow) []byte {
	w := new(bits.Writer).U8(uint8(len(flows)-1)<<2 | 3)
	for _, f := range flows {
		w.U8(uint8(f.PLP)<<2 | 3).
			U8(1).
			Append(f.Src.Addr().AsSlice()).
			Append(f.Dst.Addr().AsSlice()).
			U16(f.Src.Port()).
			U16(f.Dst.Port()).
			U8(0x3f)
	}

	return w.Bytes()
}

// RDT is the ROHC-U Description Table of one PLP (§7.1.2).
type RDT struct {
	PLP      int
	MaxCID   uint8
	Contexts []Context
}

// Context is what was taken out of a compressed flow's IR packets.
type Context struct {
	ID, Profile           uint8
	HasStatic, HasDynamic bool
	Chains                []byte
}

// ParseRDT reads an RDT.
func ParseRDT(payload []byte) (RDT, error) {
	r := bits.NewReader(payload)
	t := RDT{PLP: int(r.Bits(6)), MaxCID: r.U8()}
	r.Bits(2)
	config := r.Bits(2)
	r.Bits(6)
	for range r.U8() {
		c := Context{ID: r.U8(), Profile: r.U8(), HasStatic: config&1 != 0, HasDynamic: config&2 != 0}
		if config != 0 {
			c.Chains = r.Prefixed(8)
		}

		t.Contexts = append(t.Contexts, c)
	}

	if r.Err() != nil {
		return RDT{}, fmt.Errorf("RDT: %w", r.Err())
	}

	return t, nil
}
