package station

import (
	"fmt"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func lineup() []service {
	pattern := clipTrack("video", "", "pattern")
	fractal := clipTrack("video", "", "fractal")
	life := clipTrack("video", "", "life")
	english := clipTrack("audio-en", "en", "rising")
	spanish := clipTrack("audio-es", "es", "falling")
	locked := newEntry(4, 5, "Locked", lls.ProtocolROUTE)
	locked.Protected = true
	channels := []service{
		&routeService{
			listing: newEntry(1, 2, "Pattern", lls.ProtocolROUTE),
			app:     appCarousel(),
			shows:   [][]*track{{pattern, english, spanish, captionTrack("captions", "Pattern")}},
		},
		&routeService{
			listing: newEntry(2, 3, "Periods", lls.ProtocolROUTE),
			shows:   [][]*track{{fractal, english}, {life, english}},
		},
		&mmtpService{
			listing:   newEntry(3, 4, "MMTP", lls.ProtocolMMTP),
			events:    true,
			tracks:    []*track{fractal, english, captionTrack("captions", "MMTP")},
			sequences: map[uint16]uint32{},
		},
		listedService(locked),
	}

	guide := newGuideService()
	for _, channel := range channels {
		guide.channels = append(guide.channels, channel.entry())
	}

	return append(channels, guide)
}

// listedService is only an entry in the SLT.
type listedService lls.Service

func (l listedService) entry() lls.Service        { return lls.Service(l) }
func (listedService) transmit(int64) []packetFlow { return nil }

func newEntry(id, major uint16, name string, protocol lls.Protocol) lls.Service {
	group := netip.AddrFrom4([4]byte{239, 255, 30, byte(id)})
	return lls.Service{
		ID:        id,
		GlobalID:  fmt.Sprintf("tag:atsc3gw.example,2026:service/%d", id),
		Major:     major,
		Minor:     1,
		Name:      name,
		Category:  lls.CategoryVideo,
		Signaling: lls.Signaling{Protocol: protocol, Src: sourceAddress, Dst: netip.AddrPortFrom(group, 5000+id)},
	}
}
