package discovery

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
)

// PrimaryDevice is the device type that companion devices search for (A/338).
const PrimaryDevice = "urn:schemas-atsc.org:device:primaryDevice:1.0"

// DescriptionPath is where the gateway serves the document that SSDP points to.
const DescriptionPath = "/companion/device.xml"

const ssdpLifetime = 30 * time.Minute

var ssdpGroup = netip.MustParseAddrPort("239.255.255.250:1900")

// ssdp makes the gateway an A/338 primary device (UPnP Device Architecture §1).
type ssdp struct {
	config    *Config
	links     []link
	announced time.Time
}

func (s *ssdp) targets() []string {
	return []string{"upnp:rootdevice", "uuid:" + s.config.UUID, PrimaryDevice}
}

func (s *ssdp) message(start, target string, own netip.Addr) []byte {
	name := "uuid:" + s.config.UUID
	if target != name {
		name += "::" + target
	}

	return fmt.Appendf(
		nil,
		"%s%s\r\nUSN: %s\r\nCACHE-CONTROL: max-age=%d\r\nLOCATION: http://%v%s\r\nSERVER: Linux UPnP/1.0 "+
			"atsc3gw/1\r\n\r\n",
		start,
		target,
		name,
		int(ssdpLifetime.Seconds()),
		netip.AddrPortFrom(own, s.config.Listen.Port()),

		DescriptionPath,
	)
}

func (s *ssdp) notify(l link, kind string) (packets []packet) {
	for _, target := range s.targets() {
		start := fmt.Sprintf("NOTIFY * HTTP/1.1\r\nHOST: %v\r\nNTS: ssdp:%s\r\nNT: ", ssdpGroup, kind)
		packets = append(packets, packet{link: l, data: s.message(start, target, l.prefixes[0].Addr())})
	}

	return packets
}

func (s *ssdp) setLinks(links []link, _ time.Time) (packets []packet) {
	for _, old := range s.links {
		if !slices.ContainsFunc(links, old.equal) {
			packets = append(packets, s.notify(old, "byebye")...)
		}
	}

	s.links = links
	s.announced = time.Time{}
	return packets
}

func (s *ssdp) step(now time.Time) (packets []packet) {
	if now.Sub(s.announced) < ssdpLifetime/3 {
		return nil
	}

	s.announced = now
	for _, l := range s.links {
		packets = append(packets, s.notify(l, "alive")...)
	}

	return packets
}

func (*ssdp) isBusy() bool { return false }

// answer replies to an M-SEARCH. It ignores peers beyond the link, whose address may be forged to aim
// the replies elsewhere.
func (s *ssdp) answer(p packet, _ time.Time) (packets []packet) {
	own, onLink := p.link.addressFor(p.peer.Addr())
	request, fields, _ := bytes.Cut(p.data, []byte("\n"))
	search, err := mime.Parse(append(fields, "\r\n\r\n"...))
	if err != nil || !onLink || !bytes.HasPrefix(request, []byte("M-SEARCH ")) {
		return nil
	}

	for _, target := range s.targets() {
		wanted := search.Header["st"]
		if wanted == "ssdp:all" || strings.EqualFold(wanted, target) {
			packets = append(packets, packet{
				link: p.link,
				peer: p.peer,
				data: s.message("HTTP/1.1 200 OK\r\nEXT:\r\nST: ", target, own),
			})
		}
	}

	return packets
}
