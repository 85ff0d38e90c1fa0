// Package link turns what a tuner delivers into datagrams: ALP, in whatever it is
// carried, with ROHC and IP fragments undone.
package link

import (
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	maxPLPs      = 64
	maxTableSize = 1 << 18
)

// Decoder turns frames into datagrams. It has no goroutine or socket. Its exported fields must be set,
// except Mapped.
type Decoder struct {
	Faults *fault.Counter
	// Deliver takes each datagram, and must not keep it.
	Deliver func(*udp.Datagram)
	// Mapped takes each Link Mapping Table.
	Mapped func([]alp.Flow)

	// Unreadable tells why frames were passed over, for when nothing else arrives.
	Unreadable error

	now       time.Time
	datagram  udp.Datagram
	fragments reassembler
	tunnel    tunnel
	plps      [maxPLPs]plp
	current   int
	labelled  bool // the stream says which PLP a packet came in
}

type plp struct {
	rohc decompressor
	// segments holds those of one payload so far, and next the number that must follow.
	segments []byte
	next     uint8
}

// AddFrame takes a frame of a capture's link type.
func (d *Decoder) AddFrame(linkType uint16, frame []byte, now time.Time) {
	d.now = now
	if linkType == alp.LinkType {
		d.count(d.addALP(frame))
		return
	}

	if linkType == mp2t.LinkType {
		d.datagram = udp.Datagram{Time: now, Payload: frame}
		d.Deliver(&d.datagram)

		return
	}

	packet, err := udp.Unlink(linkType, frame)
	if err == nil {
		err = d.addIP(packet, true)
	}

	d.count(err)
}

// AddDatagram takes a datagram from a socket.
func (d *Decoder) AddDatagram(datagram *udp.Datagram) {
	d.now = datagram.Time
	if !d.tunnel.add(d, datagram) {
		d.Deliver(datagram)
	}
}

func (d *Decoder) count(err error) {
	switch {
	case err == nil, errors.Is(err, udp.ErrOtherProtocol), errors.Is(err, errNoContext):
	case errors.Is(err, udp.ErrLinkType):
		d.Unreadable = err
	default:
		d.Faults.Add("", fault.BadFrame, err)
		if errors.Is(err, udp.ErrTruncated) {
			d.Unreadable = errors.New("its packets are cut short; was it captured with a short snap length?")
		}
	}
}

func (d *Decoder) addIP(packet []byte, outermost bool) error {
	var ip udp.IPPacket
	if err := ip.Parse(packet); err != nil {
		return err
	}

	if ip.IsFragment() && !d.fragments.add(&ip, d.now, d.Faults) {
		return nil
	}

	if err := d.datagram.Parse(&ip); err != nil {
		return err
	}

	d.datagram.Time = d.now
	if outermost {
		d.AddDatagram(&d.datagram)
	} else {
		d.Deliver(&d.datagram)
	}

	return nil
}

func (d *Decoder) addALP(frame []byte) (err error) {
	var p alp.Packet
	if err := p.Parse(frame); err != nil {
		return err
	}

	if p.PLP >= 0 {
		d.current = p.PLP
		d.labelled = true
	}

	if p.Segmented {
		p.Payload, err = d.plps[d.current].join(&p)
		if p.Payload == nil {
			return err
		}
	}

	for part := range p.Parts {
		switch p.Type {
		case alp.TypeIPv4:
			d.count(d.addIP(part, false))
		case alp.TypeCompressed:
			d.count(d.addCompressed(part))
		case alp.TypeSignaling:
			d.count(d.addSignaling(&p, part))
		default:
		}
	}

	return nil
}

// join adds a segment of an ALP packet, and returns the payload once its last segment has come.
func (l *plp) join(p *alp.Packet) ([]byte, error) {
	if p.Segment == 0 {
		l.segments = l.segments[:0]
		l.next = 0
	}

	if p.Segment != l.next {
		l.next = 0
		return nil, errors.New("an ALP segment is missing")
	}

	l.segments = append(l.segments, p.Payload...)
	l.next++
	if !p.LastSegment {
		return nil, nil
	}

	l.next = 0
	return l.segments, nil
}

func (d *Decoder) addCompressed(packet []byte) error {
	err := d.plps[d.current].rohc.decompress(packet, &d.datagram)
	d.datagram.Time = d.now
	if err == nil && len(d.datagram.Payload) > 0 {
		d.Deliver(&d.datagram)
	}

	return err
}

func (d *Decoder) addSignaling(p *alp.Packet, table []byte) (err error) {
	if p.Deflated && gz.Is(table) {
		table, err = gz.Inflate(table, maxTableSize)
	} else if p.Deflated {
		table, err = gz.Decode("deflate", table, maxTableSize)
	}

	switch {
	case err != nil || !p.Binary:
	case p.SignalingType == alp.SignalingLMT:
		var flows []alp.Flow
		flows, err = alp.ParseLMT(table)
		if err == nil && d.Mapped != nil {
			d.Mapped(flows)
		}

	case p.SignalingType == alp.SignalingRDT:
		var rdt alp.RDT
		rdt, err = alp.ParseRDT(table)
		if err == nil {
			err = d.plps[rdt.PLP].rohc.describe(&rdt)
			if !d.labelled {
				d.current = rdt.PLP
			}
		}
	}

	return err
}
