package station

import (
	"fmt"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func lineup() []service {
	pattern, fractal, life := clipTrack("video", "", "pattern"), clipTrack("video", "", "fractal"), clipTrack("video", "", "life")
	english, spanish := clipTrack("audio-en", "en", "rising"), clipTrack("audio-es", "es", "falling")
	return []service{
		&routeService{
			listing: newEntry(1, 2, "Pattern", lls.ProtocolROUTE),
			shows:   [][]*track{{pattern, english, spanish, captionTrack("captions", "Pattern")}},
		},
		&routeService{
			listing: newEntry(2, 3, "Periods", lls.ProtocolROUTE),
			shows:   [][]*track{{fractal, english}, {life, english}},
		},
		&mmtpService{
			listing: newEntry(3, 4, "MMTP", lls.ProtocolMMTP),
			tracks:  []*track{fractal, english, captionTrack("captions", "MMTP")}, sequences: map[uint16]uint32{},
		},
	}
}

func newEntry(id, major uint16, name string, protocol lls.Protocol) lls.Service {
	group := netip.AddrFrom4([4]byte{239, 255, 30, byte(id)})
	return lls.Service{
		ID: id, GlobalID: fmt.Sprintf("tag:atsc3gw.example,2026:service/%d", id),
		Major: major, Minor: 1, Name: name, Category: lls.CategoryVideo,
		Signaling: lls.Signaling{Protocol: protocol, Src: sourceAddress, Dst: netip.AddrPortFrom(group, 5000+id)},
	}
}
