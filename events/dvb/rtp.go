package dvb

import (
	"bytes"
	"maps"
	"math"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	maxFragments = 4096
	fragmentTime = 10 * time.Second
	// maxClockError is how far a sender's clock may be from the input's and still be the time of day.
	maxClockError = time.Hour
)

var payloadTypes = map[uint8]string{
	notif.FormatGeneric:   notif.TypeGeneric,
	notif.FormatInit:      notif.TypeInit,
	notif.FormatReferring: notif.TypeContainer,
	notif.FormatContainer: notif.TypeContainer,
	notif.FormatAggregate: notif.TypeContainer,
}

// deliveredMarker fills the sequence number of a packet whose message has been handed on, so that fragments
// on either side of it can be joined.
var deliveredMarker = &notif.Payload{Part: notif.Single}

// rtpStream receives the notifications of one RTP stream (§6.2.2).
type rtpStream struct {
	receiver *Receiver
	channel  notif.Channel
	report   rtp.SenderReport

	// recent holds the latest packets by sequence number, and bytes is the size of those that wait for others.
	recent map[uint16]*notif.Payload
	bytes  int
	last   time.Time
}

func (s *rtpStream) push(d *udp.Datagram) error {
	if report, isReport := rtp.ParseSenderReport(d.Payload); isReport {
		s.report = report
		if report.Time.Sub(d.Time).Abs() > maxClockError {
			s.report.Time = d.Time
		}

		return nil
	}

	var p rtp.Packet
	if err := p.Parse(d.Payload); err != nil || d.Dst != s.channel.Dst || p.Type != s.channel.PayloadType {
		return nil //nolint:nilerr // other RTCP, or another medium
	}

	payload, err := notif.ParsePayload(bytes.Clone(p.Payload))
	if err != nil {
		return err
	}

	if whole := s.join(p.Sequence, &payload, d.Time); whole != nil {
		return s.deliver(whole, &p, d.Time)
	}

	return nil
}

// join returns a payload once all its fragments have come, in any order and between others (§6.2.2.4).
func (s *rtpStream) join(sequence uint16, p *notif.Payload, now time.Time) *notif.Payload {
	if s.recent == nil || now.Sub(s.last) > fragmentTime || len(s.recent) >= maxFragments || s.bytes > maxObjectSize {
		s.recent = map[uint16]*notif.Payload{}
		s.bytes = 0
	}

	s.last = now
	s.forgetMarkers(sequence)
	if p.Part == notif.Single {
		s.recent[sequence] = deliveredMarker
		return p
	}

	s.recent[sequence] = p
	s.bytes += len(p.Data)
	isOwn := func(other *notif.Payload) bool {
		return other.Part != notif.Single && other.Fields[notif.ID] == p.Fields[notif.ID] &&
			other.Fields[notif.Type] == p.Fields[notif.Type] && other.Fields[notif.Version] == p.Fields[notif.Version]
	}

	seek := func(part uint8, step uint16) (at uint16, found bool) {
		for at = sequence; s.recent[at] != nil; at += step {
			if isOwn(s.recent[at]) && s.recent[at].Part == part {
				return at, true
			}
		}

		return 0, false
	}

	to, ended := seek(notif.Last, 1)
	if !ended {
		return nil
	}

	from, begun := seek(notif.First, math.MaxUint16)
	if !begun {
		return nil
	}

	whole := *s.recent[from]
	whole.Data = nil
	for at := from; at != to+1; at++ {
		if fragment := s.recent[at]; isOwn(fragment) {
			whole.Data = append(whole.Data, fragment.Data...)
			s.bytes -= len(fragment.Data)
			s.recent[at] = deliveredMarker
		}
	}

	return &whole
}

// forgetMarkers keeps a stream that never pauses from filling recent. While no message is open, only a packet that is
// out of order can need a marker.
func (s *rtpStream) forgetMarkers(latest uint16) {
	const maxReorder = 64

	if s.bytes == 0 && len(s.recent) > 2*maxReorder {
		maps.DeleteFunc(s.recent, func(sequence uint16, _ *notif.Payload) bool { return latest-sequence > maxReorder })
	}
}

// deliver inflates a whole payload, times it by the sender's report, and hands it to the receiver.
func (s *rtpStream) deliver(p *notif.Payload, packet *rtp.Packet, now time.Time) (err error) {
	if p.Compressed {
		p.Data, err = gz.Decode(s.receiver.center.compression(uint16(p.Fields[notif.Type]), p.Data), p.Data,
			maxObjectSize)
		if err != nil {
			return err
		}
	}

	outer := notif.Outer{Common: p.Description}
	if p.Format >= notif.FormatAggregate { // its zeros stand for nothing
		fields := maps.Clone(p.Fields)
		maps.DeleteFunc(fields, func(f notif.Field, value uint32) bool { return value == 0 || f == notif.Version })
		outer.Common = notif.Description{Fields: fields}
	}

	// Until a sender report comes, the packet is taken to be on time.
	reference := s.report
	if reference.Time.IsZero() || reference.SSRC != packet.SSRC {
		reference = rtp.SenderReport{Time: now, Timestamp: packet.Timestamp}
	}

	timeOf := func(ticks uint32) time.Time {
		return reference.Time.Add(media.Duration(int64(int32(ticks-reference.Timestamp)), s.channel.ClockRate))
	}
	return s.receiver.addContent(mime.File{Type: payloadTypes[p.Format], Data: p.Data}, outer, now,
		timeOf(packet.Timestamp), timeOf)
}
