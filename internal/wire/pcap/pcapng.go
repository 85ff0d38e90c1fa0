package pcap

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"time"
)

const (
	blockSection   = 0x0a0d0d0a
	blockInterface = 1
	blockObsolete  = 2
	blockSimple    = 3
	blockEnhanced  = 6

	byteOrderMagic = 0x1a2b3c4d

	optionResolution = 9
	optionOffset     = 14

	blockFraming  = 12 // type, length and the length again
	maxInterfaces = 1024
)

func (r *Reader) startSection(head []byte) error {
	r.bigEndian = binary.BigEndian.Uint32(head[8:]) == byteOrderMagic
	if r.u32(head[8:]) != byteOrderMagic {
		return fmt.Errorf("%w: a section has no byte-order mark", ErrCorrupt)
	}

	r.interfaces = []captureInterface{}
	_, _, err := r.readBlock(head)
	return err
}

func (r *Reader) readBlock(head []byte) (packet Packet, found bool, err error) {
	kind := r.u32(head)
	size := r.u32(head[4:])
	wanted := kind == blockInterface || kind == blockObsolete || kind == blockSimple || kind == blockEnhanced
	if size < blockFraming || size > math.MaxInt32 || (wanted && size > maxRecord) {
		return packet, false, fmt.Errorf("%w: a block claims %d bytes", ErrCorrupt, size)
	}

	if !wanted {
		skipped, err := r.src.Discard(int(size))
		return packet, false, truncation(err, skipped, int(size))
	}

	block, err := r.take(int(size))
	if err != nil {
		return packet, false, err
	}

	body := block[8 : size-4]
	if kind == blockInterface {
		return packet, false, r.addInterface(body)
	}

	packet, found = r.packetOf(kind, body)
	if !found {
		return packet, false, fmt.Errorf("%w: a packet does not fit its block of %d bytes or names no interface",
			ErrCorrupt, size)
	}

	return packet, true, nil
}

func (r *Reader) packetOf(kind uint32, body []byte) (Packet, bool) {
	if kind == blockSimple {
		if len(body) < 4 || len(r.interfaces) == 0 {
			return Packet{}, false
		}

		size := min(r.u32(body), uint32(len(body)-4))
		return Packet{Time: r.last, LinkType: r.interfaces[0].linkType, Data: body[4 : 4+size]}, true
	}

	const headerSize = 20
	if len(body) < headerSize {
		return Packet{}, false
	}

	index := r.u32(body)
	size := r.u32(body[12:])
	if kind == blockObsolete {
		index = uint32(r.u16(body))
	}

	if index >= uint32(len(r.interfaces)) || size > uint32(len(body)-headerSize) {
		return Packet{}, false
	}

	from := r.interfaces[index]
	r.last = from.time(uint64(r.u32(body[4:]))<<32 | uint64(r.u32(body[8:])))
	return Packet{Time: r.last, LinkType: from.linkType, Data: body[headerSize : headerSize+size]}, true
}

func (r *Reader) addInterface(body []byte) error {
	if len(body) < 8 || len(r.interfaces) == maxInterfaces {
		return fmt.Errorf("%w: bad interface description", ErrCorrupt)
	}

	added := captureInterface{linkType: r.u16(body), ticksPerSecond: 1e6}
	options := body[8:]
	for len(options) >= 4 {
		code := r.u16(options)
		size := int(r.u16(options[2:]))
		value := options[4:min(4+size, len(options))]
		options = options[min(4+(size+3)&^3, len(options)):]
		switch {
		case code == optionResolution && len(value) == 1:
			added.ticksPerSecond = resolution(value[0])
		case code == optionOffset && len(value) == 8 && r.bigEndian:
			added.offsetSeconds = int64(binary.BigEndian.Uint64(value))
		case code == optionOffset && len(value) == 8:
			added.offsetSeconds = int64(binary.LittleEndian.Uint64(value))
		}
	}

	r.interfaces = append(r.interfaces, added)
	return nil
}

// resolution decodes if_tsresol: a power of two if the top bit is set, else of ten.
func resolution(code byte) uint64 {
	if code&0x80 != 0 {
		return 1 << min(code&0x7f, 63)
	}

	return uint64(math.Pow10(int(min(code, 18))))
}

func (i captureInterface) time(ticks uint64) time.Time {
	hi, lo := bits.Mul64(ticks%i.ticksPerSecond, 1e9)
	nanos, _ := bits.Div64(hi, lo, i.ticksPerSecond)
	return time.Unix(int64(ticks/i.ticksPerSecond)+i.offsetSeconds, int64(nanos))
}
