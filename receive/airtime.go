package receive

import (
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// noteAlertTable tells OnAlertTable of an AEAT: at once if it is new, and then of a repeat each second.
func (r *Receiver) noteAlertTable(group uint8, held *heldTable, from netip.Addr) {
	if r.OnAlertTable == nil || (!held.reported.IsZero() && r.now.Sub(held.reported).Abs() < reportInterval) {
		return
	}

	held.reported = r.now
	r.OnAlertTable(&media.Table{
		Group:   group,
		BSID:    r.stationOf(group, from),
		ID:      lls.TableAEAT,
		Version: held.version,
		Signed:  held.proof != nil,
		XML:     held.document,
		Arrived: r.now,
	})
}

// stationOf returns the bsid of the SLT that best matches a table's sender and LLS group, or 0 if none has come.
func (r *Receiver) stationOf(group uint8, from netip.Addr) (bsid uint16) {
	best := 0
	for key, held := range r.tables {
		if held.slt == nil {
			continue
		}

		score := 1
		if key.group == group {
			score++
		}

		if held.from == from {
			score += 2
		}

		if score > best || (score == best && key.bsid < bsid) {
			best = score
			bsid = key.bsid
		}
	}

	return bsid
}

// noteAirTime tells OnAirTime how far the time in a service's packet lies after its arrival, once a second.
func (s *service) noteAirTime(d *udp.Datagram) {
	r := s.receiver
	if r.OnAirTime == nil || d.Time.Sub(r.airTimeAt).Abs() < reportInterval {
		return
	}

	var packet lct.Packet
	switch {
	case s.entry.Signaling.Protocol == lls.ProtocolMMTP:
		// Its timestamp has only 16 bits of seconds, so it cannot show a difference of more than nine hours.
		if seconds, stated := mmt.SentAt(d.Payload); stated {
			r.airTimeAt = d.Time
			r.OnAirTime(time.Duration(int16(seconds-uint16(ntp.Seconds(d.Time)))) * time.Second)
		}

	case packet.Parse(d.Payload) == nil && packet.SenderTime != 0:
		r.airTimeAt = d.Time
		r.OnAirTime(ntp.FromSeconds(packet.SenderTime).Sub(d.Time))
	}
}

// noteMediaTime tells OnAirTime of a segment's end, if its times count from 1970. Most ROUTE stations send no other
// time.
func (s *service) noteMediaTime(segment *media.Segment) {
	const (
		firstYear = 2017
		lastYear  = 2060
	)

	end := time.Unix(0, 0).Add(media.Duration(int64(segment.Time+segment.Duration), segment.Track.Init.Timescale))
	isDate := end.Year() >= firstYear && end.Year() <= lastYear && s.entry.Signaling.Protocol == lls.ProtocolROUTE
	if s.receiver.OnAirTime != nil && isDate {
		s.receiver.OnAirTime(end.Sub(segment.Arrived))
	}
}
