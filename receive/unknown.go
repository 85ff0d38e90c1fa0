package receive

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const maxTrafficKinds = 256

// errNoServices reports an input on which no SLT has listed a service.
var errNoServices = errors.New("no ATSC 3.0 services")

// unknownTraffic counts the datagrams that arrive before any service is known. If none ever is, it can
// say what the input holds instead.
type unknownTraffic map[trafficKind]int

type trafficKind struct {
	dst  netip.AddrPort
	kind string
}

func (c *unknownTraffic) add(d *udp.Datagram) {
	if *c == nil {
		*c = unknownTraffic{}
	}

	if s := (trafficKind{dst: d.Dst, kind: classify(d)}); (*c)[s] > 0 || len(*c) < maxTrafficKinds {
		(*c)[s]++
	}
}

// classify guesses what kind of traffic a datagram belongs to.
func classify(d *udp.Datagram) string {
	const (
		cell      = 188
		sync      = 0x47
		rtpHeader = 12
	)

	b := d.Payload
	port := d.Dst.Port()
	switch {
	case port == 53, port == 5353:
		return "DNS"
	case len(b) > 0 && len(b)%cell == 0 && b[0] == sync,
		len(b) > cell && len(b)%cell == rtpHeader && b[rtpHeader] == sync:
		return "an MPEG transport stream (ATSC 1.0, DVB or IPTV)"
	case len(b) > rtpHeader && b[0]>>6 == 2:
		return "RTP"
	case new(lct.Packet).Parse(b) == nil:
		return "ROUTE or FLUTE without the SLT that would name its services"
	}

	return "UDP of an unknown kind"
}

// explain returns an error that says why no service has been found.
func (c unknownTraffic) explain(tables []*heldTable) error {
	if slices.ContainsFunc(tables, func(t *heldTable) bool { return t.slt != nil }) {
		return fmt.Errorf("%w: the SLT lists none", errNoServices)
	}

	if len(tables) > 0 {
		return fmt.Errorf("%w: there is ATSC 3.0 signaling (%v), but no SLT", errNoServices, tables[0].id)
	}

	var most trafficKind
	for s, count := range c {
		if count > c[most] || (count == c[most] && s.dst.Compare(most.dst) < 0) {
			most = s
		}
	}

	if c[most] == 0 {
		return fmt.Errorf("%w: no UDP over IPv4 arrived that could be read", errNoServices)
	}

	return fmt.Errorf("%w: nothing was sent to %v; most datagrams go to %v and look like %s",
		errNoServices, lls.Address, most.dst, most.kind)
}
