package link

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	profileUDP  = 2
	maxSmallCID = 15
	maxContexts = 1 << 10
)

var errNoContext = errors.New("ROHC packet arrived before its context")

// decompressor undoes ROHC's unidirectional UDP profile (RFC 3095 §5.11) for one PLP.
// Nothing above needs an IP id, so it does not follow the sequence numbers that only
// serve to restore one, and no burst of loss can put it out of step.
type decompressor struct {
	largeCIDs bool
	contexts  map[uint16]*rohcContext
}

type rohcContext struct {
	src netip.Addr
	dst netip.AddrPort
	// The dynamic chain says which fields follow a compressed header.
	dynamic, randomID, checksum bool
}

func (d *decompressor) context(id uint16) *rohcContext {
	if d.contexts == nil || (len(d.contexts) >= maxContexts && d.contexts[id] == nil) {
		d.contexts = map[uint16]*rohcContext{}
	}

	if d.contexts[id] == nil {
		d.contexts[id] = new(rohcContext)
	}

	return d.contexts[id]
}

func (d *decompressor) describe(table *alp.RDT) (err error) {
	d.largeCIDs = table.MaxCID > maxSmallCID
	for _, described := range table.Contexts {
		if described.Profile == profileUDP {
			err = errors.Join(err,
				d.context(uint16(described.ID)).readChains(bits.NewReader(described.Chains), described.HasStatic,
					described.HasDynamic))
		}
	}

	return err
}

// decompress fills in a datagram. It leaves its payload nil for a packet that only gives context.
func (d *decompressor) decompress(packet []byte, out *udp.Datagram) error {
	packet = skipFeedback(packet)
	r := bits.NewReader(packet)
	var id uint16
	first := r.U8()
	if first>>4 == 0xe {
		id = uint16(first & 0x0f)
		first = r.U8()
	}

	if d.largeCIDs {
		id = uint16(r.U8())
		if id&0x80 != 0 {
			id = id&0x3f<<8 | uint16(r.U8())
		}
	}

	c := *d.context(id)
	var err error
	if isIR := first&0xfe == 0xfc; isIR || first == 0xf8 {
		err = c.readRefresh(packet, r, isIR, !isIR || first&1 != 0)
	} else {
		err = c.readCompressed(r, first)
	}

	err = errors.Join(err, r.Err())
	if err != nil {
		return err
	}

	*d.context(id) = c
	out.Src = c.src
	out.Dst = c.dst
	out.Payload = r.Rest()
	if !c.dst.IsValid() {
		return errNoContext
	}

	return nil
}

// skipFeedback passes over padding and feedback, which A/330 never sends but other compressors do.
func skipFeedback(b []byte) []byte {
	for len(b) > 1 && (b[0] == 0xe0 || b[0]>>3 == 0x1e) {
		size := 1 + int(b[0]&7)
		if b[0] == 0xf0 {
			size = 2 + int(b[1])
		}

		b = b[min(size, len(b)):]
	}

	return b
}

// readRefresh reads an IR or IR-DYN packet, and checks its CRC (RFC 3095 §5.7.7).
func (c *rohcContext) readRefresh(packet []byte, r *bits.Reader, static, dynamic bool) error {
	if profile := r.U8(); profile != profileUDP {
		return fmt.Errorf("ROHC profile %d is not supported", profile)
	}

	crcAt := len(packet) - r.Len()
	stated := r.U8()
	if err := c.readChains(r, static, dynamic); err != nil {
		return err
	}

	crc := uint8(0xff)
	for i, b := range packet[:len(packet)-r.Len()] {
		if i != crcAt {
			crc ^= b
		}

		for range 8 {
			crc = crc>>1 ^ 0xe0*(crc&1)
		}
	}

	if crc != stated {
		return errors.New("ROHC context fails its checksum")
	}

	return nil
}

func (c *rohcContext) readChains(r *bits.Reader, static, dynamic bool) error {
	const (
		ipv4        = 0x40
		protocolUDP = 17
	)

	if static {
		if r.U8() != ipv4 || r.U8() != protocolUDP {
			return udp.ErrOtherProtocol
		}

		c.src, _ = netip.AddrFromSlice(r.Bytes(4))
		dst, _ := netip.AddrFromSlice(r.Bytes(4))
		r.Skip(2)
		c.dst = netip.AddrPortFrom(dst, r.U16())
	}

	if dynamic {
		r.Skip(4)
		c.randomID = r.U8()&0x40 != 0
		if hasGeneration := r.U8()&0x20 != 0; hasGeneration { // of an empty list of extension headers
			r.Skip(1)
		}

		c.dynamic = true
		c.checksum = r.U16() != 0
		r.Skip(2)
	}

	return r.Err()
}

func (c *rohcContext) readCompressed(r *bits.Reader, first uint8) error {
	switch {
	case !c.dynamic:
		return errNoContext
	case first>>7 == 0: // UO-0
	case first>>6 == 2: // UO-1
		r.Skip(1)
	case first>>5 != 6:
		return fmt.Errorf("ROHC packet type %#02x is not supported", first)
	case r.U8()&0x80 != 0: // UOR-2 with an extension
		if err := c.readExtension(r); err != nil {
			return err
		}
	}

	if c.randomID {
		r.Skip(2)
	}

	if c.checksum {
		r.Skip(2)
	}

	return nil
}

// readExtension passes over the extension of a UOR-2 packet (RFC 3095 §5.11.4).
func (c *rohcContext) readExtension(r *bits.Reader) error {
	const (
		hasSN    = 0x20
		hasID    = 0x04
		hasInner = 0x02
		hasOuter = 0x01
	)

	const (
		hasTOS      = 0x80
		hasTTL      = 0x40
		hasProtocol = 0x10
		hasList     = 0x08
		random      = 0x02
	)

	flags := r.U8()
	if kind := int(flags >> 6); kind < 3 {
		r.Skip(kind)
		return nil
	}

	var inner uint8
	if flags&hasInner != 0 {
		inner = r.U8()
		c.randomID = inner&random != 0
	}

	if flags&hasOuter != 0 || inner&hasList != 0 {
		return udp.ErrOtherProtocol
	}

	for _, octet := range []uint8{
		flags & hasSN, inner & hasTOS, inner & hasTTL, inner & hasProtocol, flags & hasID, flags & hasID,
	} {
		r.Skip(int(min(octet, 1)))
	}

	return nil
}
