package notif

import (
	"cmp"
	"errors"
	"net/netip"
	"regexp"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

var (
	sdpAddress = regexp.MustCompile(`(?im)^\s*c\s*=\s*IN\s+IP4\s+([\d.]+)`)
	sdpMedia   = regexp.MustCompile(`(?im)^\s*m\s*=\s*\S+\s+(\d+)\S*\s+(\S+)`)
	sdpTSI     = regexp.MustCompile(`(?im)^\s*a\s*=\s*flute-tsi:\s*(\d+)`)
	sdpMap     = regexp.MustCompile(`(?im)^\s*a\s*=\s*rtpmap:\s*(\d+)\s+NOTIF/(\d+)`)
	sdpControl = regexp.MustCompile(`(?im)^\s*a\s*=\s*rtcp:\s*(\d+)`)
)

// ParseSDP returns the FLUTE sessions and the NOTIF streams (§6.2.2.5) of a session description.
func ParseSDP(data []byte) (channels []Channel, err error) {
	text := strings.ReplaceAll(string(data), "\r", "\n")
	starts := append(sdpMedia.FindAllStringIndex(text, 64), []int{len(text)})
	for i := range len(starts) - 1 {
		// What a medium does not say, the session does.
		section := text[starts[i][0]:starts[i+1][0]] + "\n" + text[:starts[0][0]]
		field := func(syntax *regexp.Regexp, n int) string {
			if m := syntax.FindStringSubmatch(section); m != nil {
				return m[n]
			}

			return ""
		}

		group := udp.ParseAddr(field(sdpAddress, 1))
		port, _ := xmldoc.ParseUint[uint16](field(sdpMedia, 1))
		c := Channel{Dst: netip.AddrPortFrom(group, port), TSI: AnyTSI}
		c.ClockRate, _ = xmldoc.ParseUint[uint32](field(sdpMap, 2))
		if c.ClockRate > 0 {
			control, _ := xmldoc.ParseUint[uint16](field(sdpControl, 1))
			c.PayloadType, _ = xmldoc.ParseUint[uint8](field(sdpMap, 1))
			c.Control = netip.AddrPortFrom(group, cmp.Or(control, port+1))
		} else if !strings.EqualFold(field(sdpMedia, 2), "FLUTE/UDP") {
			continue
		} else if tsi, stated := xmldoc.ParseUint[uint32](field(sdpTSI, 1)); stated {
			c.TSI = int64(tsi)
		}

		if !group.IsValid() || port == 0 {
			return nil, errors.New("a medium has no IPv4 address (c=IN IP4 ...) or no port")
		}

		channels = append(channels, c)
	}

	if channels == nil {
		return nil, errors.New("it describes neither FLUTE/UDP nor an RTP stream of type NOTIF")
	}

	return channels, nil
}
