// Package mp2t reads the packets and tables of an MPEG-2 transport stream (ISO/IEC 13818-1).
package mp2t

import (
	"encoding/binary"
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// The facts of a packet (§2.4.3.2).
const (
	PacketSize = 188
	SyncByte   = 0x47
	NullPID    = 0x1fff
)

// LinkType is the number of transport stream packets in a capture.
const LinkType = 243

// Timescale is that of all timestamps, which wrap at TimeWrap.
const (
	Timescale = 90_000
	TimeWrap  = 1 << 33
)

var (
	errMarked     = errors.New("the demodulator marked a transport packet as damaged")
	errAdaptation = errors.New("an adaptation field does not fit its packet")
)

// Packet is one transport packet.
type Packet struct {
	PID     uint16
	Counter uint8
	// Starts is true if a PES packet or a section begins in it.
	Starts    bool
	Scrambled bool
	// Discontinuous is true if its counter and its clock may jump.
	Discontinuous bool
	// IsPadded is true if it has stuffing, which only the last packet of a PES packet needs (§2.4.3.5).
	IsPadded bool
	HasPCR   bool
	PCR      int64
	// Payload is nil in a packet without a payload. The continuity counter then stands still.
	Payload []byte
}

// Parse reads a packet without copying it.
func (p *Packet) Parse(b *[PacketSize]byte) error {
	const (
		hasAdaptation = 0x20
		hasPayload    = 0x10
	)

	*p = Packet{
		PID:       binary.BigEndian.Uint16(b[1:]) & NullPID,
		Counter:   b[3] & 0x0f,
		Starts:    b[1]&0x40 != 0,
		Scrambled: b[3]&0xc0 != 0,
	}

	if b[1]&0x80 != 0 || b[0] != SyncByte {
		return errMarked
	}

	rest := b[4:]
	if b[3]&hasAdaptation != 0 {
		size := 1 + int(rest[0])
		if size > len(rest) {
			return bits.Short(errAdaptation, len(rest), size)
		}

		p.readAdaptation(bits.NewReader(rest[1:size]))
		rest = rest[size:]
	}

	if b[3]&hasPayload != 0 {
		p.Payload = rest
	}

	return nil
}

func (p *Packet) readAdaptation(r *bits.Reader) {
	flags := r.U8()
	p.Discontinuous = flags&0x80 != 0
	if flags&0x10 != 0 {
		p.PCR = int64(r.Bits(48) >> 15)
		p.HasPCR = r.Err() == nil
	}

	if flags&0x08 != 0 {
		r.Skip(6) // OPCR
	}

	if flags&0x04 != 0 {
		r.Skip(1) // splice_countdown
	}

	if flags&0x02 != 0 {
		r.Prefixed(8) // private data
	}

	if flags&0x01 != 0 {
		r.Prefixed(8) // extension
	}

	p.IsPadded = flags == 0 || r.Len() > 0
}

// SniffSize is how much of a stream IsStream needs at most.
const SniffSize = 32 * PacketSize

// IsStream tells transport packets from the cells of Sony's demodulators, which have the same size and sync byte
// but neither a PAT nor a continuity counter.
func IsStream(packets []byte) bool {
	counters := map[uint16]uint8{}
	inOrder := 0
	outOfOrder := 0
	for ; len(packets) >= PacketSize; packets = packets[PacketSize:] {
		var p Packet
		if p.Parse((*[PacketSize]byte)(packets)) != nil {
			continue
		}

		if (p.PID == PIDPAT && p.Starts) || (p.PID == NullPID && packets[3]&0xf0 == 0x10) {
			return true
		}

		last, seen := counters[p.PID]
		counters[p.PID] = p.Counter
		if seen && p.Payload != nil && p.Counter == (last+1)&0x0f {
			inOrder++
		} else if seen {
			outOfOrder++
		}
	}

	return inOrder > 2*outOfOrder
}

// Step returns how far one timestamp lies after another, by the shorter way round.
func Step(from, to int64) int64 {
	return (to-from+TimeWrap/2)&(TimeWrap-1) - TimeWrap/2
}
