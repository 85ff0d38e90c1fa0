package discovery

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

var emulationAddress = netip.AddrPortFrom(netip.IPv4Unspecified(), hdhr.Port)

// tunerLead is how long real tuners get to answer first. Jellyfin asks whoever has answered on port 80, and ends its
// search when that is refused. SiliconDust's library waits 200 ms.
const tunerLead = 130 * time.Millisecond

// hdhomerunResponder answers media servers that look for an HDHomeRun. It never speaks first.
type hdhomerunResponder struct{ config *Config }

func (hdhomerunResponder) setLinks([]link, time.Time) []packet { return nil }
func (hdhomerunResponder) step(time.Time) []packet             { return nil }
func (hdhomerunResponder) isBusy() bool                        { return false }

// answer replies to a request from our own link for any tuner, or for ours by its id.
func (h hdhomerunResponder) answer(p packet, _ time.Time) []packet {
	request, err := hdhr.Parse(p.data)
	if err != nil || request.Reply {
		return nil
	}

	own, onLink := p.link.addressFor(p.peer.Addr())
	isForUs := request.ID == hdhr.Any || request.ID == h.config.DeviceID
	if !onLink || !isForUs {
		return nil
	}

	reply := hdhr.Discovery{
		Reply:   true,
		ID:      h.config.DeviceID,
		Tuners:  hdhr.EmulatedTuners,
		BaseURL: fmt.Sprint("http://", netip.AddrPortFrom(own, h.config.Listen.Port())),
	}

	answer := packet{link: p.link, peer: p.peer, data: reply.Marshal()}
	if request.ID == hdhr.Any {
		answer.delay = tunerLead
	}

	return []packet{answer}
}
