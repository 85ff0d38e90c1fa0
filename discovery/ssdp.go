package discovery

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
)

// PrimaryDevice is the device type that companion devices search for (A/338).
const PrimaryDevice = "urn:schemas-atsc.org:device:primaryDevice:1.0"

// DescriptionPath is where the gateway serves the document that SSDP points to.
const DescriptionPath = "/companion/device.xml"

const (
	ssdpLifetime = 30 * time.Minute
	// ssdpRepeats is how often each announcement is sent, because UDP may lose it. Three is the most that is advised.
	ssdpRepeats = 3
	// maxMX is the most seconds that answers are spread over, whatever a search allows.
	maxMX = 5
)

var ssdpGroup = netip.MustParseAddrPort("239.255.255.250:1900")

// ssdp makes the gateway an A/338 primary device (UPnP Device Architecture §1).
type ssdp struct {
	config    *Config
	links     []link
	announced time.Time
	// unsent is how many repeats of the announcement are still to come.
	unsent int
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
			packets = append(packets, slices.Repeat(s.notify(old, "byebye"), ssdpRepeats)...)
		}
	}

	s.links = links
	s.announced = time.Time{}
	return packets
}

func (s *ssdp) step(now time.Time) (packets []packet) {
	if now.Sub(s.announced) >= ssdpLifetime/3 {
		s.announced = now
		s.unsent = ssdpRepeats
	}

	if s.unsent == 0 {
		return nil
	}

	s.unsent--
	for _, l := range s.links {
		packets = append(packets, s.notify(l, "alive")...)
	}

	return packets
}

func (s *ssdp) isBusy() bool { return s.unsent > 0 }

// answer replies to an M-SEARCH. It ignores peers beyond the link, whose address may be forged to aim
// the replies elsewhere.
func (s *ssdp) answer(p packet, _ time.Time) (packets []packet) {
	own, onLink := p.link.addressFor(p.peer.Addr())
	request, fields, _ := bytes.Cut(p.data, []byte("\n"))
	search, err := mime.Parse(append(fields, "\r\n\r\n"...))
	if err != nil || !onLink || !bytes.HasPrefix(request, []byte("M-SEARCH ")) {
		return nil
	}

	// A search to the group must say how long the answers may take.
	mx, _ := strconv.Atoi(search.Header["mx"])
	if p.isMulticast && mx < 1 {
		return nil
	}

	for _, target := range s.targets() {
		var delay time.Duration
		if p.isMulticast {
			// The end of that time is left for the way back.
			span := time.Duration(min(mx, maxMX)) * time.Second
			delay = randomDelay(span/10, span*3/4)
		}

		wanted := search.Header["st"]
		if wanted == "ssdp:all" || strings.EqualFold(wanted, target) {
			packets = append(packets, packet{
				link:  p.link,
				peer:  p.peer,
				delay: delay,
				data:  s.message("HTTP/1.1 200 OK\r\nEXT:\r\nST: ", target, own),
			})
		}
	}

	return packets
}
