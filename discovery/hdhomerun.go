package discovery

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

var emulationAddress = netip.AddrPortFrom(netip.IPv4Unspecified(), hdhr.Port)

// hdhomerunResponder answers media servers that look for an HDHomeRun. It never speaks first.
type hdhomerunResponder struct{ config *Config }

func (hdhomerunResponder) setLinks([]link, time.Time) []packet { return nil }
func (hdhomerunResponder) step(time.Time) []packet             { return nil }
func (hdhomerunResponder) isBusy() bool                        { return false }

func (e hdhomerunResponder) answer(p packet, _ time.Time) []packet {
	request, err := hdhr.Parse(p.data)
	own, onLink := p.link.addressFor(p.peer.Addr())
	if err != nil || request.Reply || !onLink || (request.ID != hdhr.Any && request.ID != e.config.DeviceID) {
		return nil
	}

	reply := hdhr.Discovery{
		Reply:   true,
		ID:      e.config.DeviceID,
		Tuners:  hdhr.EmulatedTuners,
		BaseURL: fmt.Sprint("http://", netip.AddrPortFrom(own, e.config.Listen.Port())),
	}

	return []packet{{link: p.link, peer: p.peer, data: reply.Marshal()}}
}
