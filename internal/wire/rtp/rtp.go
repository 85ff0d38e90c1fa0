// Package rtp reads and writes RTP packets and RTCP sender reports (RFC 3550).
package rtp

import (
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
)

const (
	version          = 2
	typeSenderReport = 200
)

var errMalformed = errors.New("not an RTP packet")

// Packet is an RTP packet.
type Packet struct {
	Marker    bool
	Type      uint8
	Sequence  uint16
	Timestamp uint32
	SSRC      uint32
	Payload   []byte
}

// Is reports whether a payload may be RTP or RTCP. ROUTE and MMTP never are.
func Is(b []byte) bool { return len(b) >= 12 && b[0]>>6 == version }

// Parse reads a packet without copying it.
func (p *Packet) Parse(b []byte) error {
	r := bits.NewReader(b)
	r.Bits(2) // the version, which Is checks
	padded := r.Flag()
	extended := r.Flag()
	sources := int(r.Bits(4))
	*p = Packet{Marker: r.Flag(), Type: uint8(r.Bits(7)), Sequence: r.U16(), Timestamp: r.U32(), SSRC: r.U32()}

	r.Skip(4 * sources)
	if extended {
		r.Skip(2)
		r.Skip(4 * int(r.U16()))
	}

	p.Payload = r.Rest()
	if err := r.Wrap(errMalformed); err != nil {
		return err
	}

	if !Is(b) {
		return errMalformed
	}

	if padded {
		padding := int(b[len(b)-1])
		if padding > len(p.Payload) {
			return bits.Short(errMalformed, len(p.Payload), padding)
		}

		p.Payload = p.Payload[:len(p.Payload)-padding]
	}

	return nil
}

// Marshal writes the packet.
func (p *Packet) Marshal() []byte {
	return new(bits.Writer).
		U8(version<<6).
		Flag(p.Marker).
		Bits(7, uint64(p.Type)).
		U16(p.Sequence).
		U32(p.Timestamp).
		U32(p.SSRC).
		Append(p.Payload).
		Bytes()
}

// SenderReport ties a stream's timestamps to the time of day.
type SenderReport struct {
	SSRC      uint32
	Time      time.Time
	Timestamp uint32
}

// ParseSenderReport reads the report that starts a compound RTCP packet, if one does.
func ParseSenderReport(b []byte) (SenderReport, bool) {
	r := bits.NewReader(b)
	r.Skip(4)
	report := SenderReport{SSRC: r.U32(), Time: ntp.FromTimestamp(r.U64()), Timestamp: r.U32()}
	return report, r.Err() == nil && Is(b) && b[1] == typeSenderReport
}

// Marshal writes the report.
func (s SenderReport) Marshal() []byte {
	const words = 6
	return new(bits.Writer).
		U8(version << 6).
		U8(typeSenderReport).
		U16(words).
		U32(s.SSRC).
		U64(ntp.Timestamp(s.Time)).
		U32(s.Timestamp).
		U64(0).
		Bytes()
}
