package discovery

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

func TestHDHomeRunDiscovery(t *testing.T) {
	responder := hdhomerunResponder{config: testConfig()}
	ours := hdhr.Discovery{Reply: true, ID: 0xa3000001, Tuners: 4, BaseURL: "http://192.0.2.1:8330"}
	answer := []packet{{link: home, peer: phone, data: ours.Marshal()}}

	late := []packet{{link: home, peer: phone, data: ours.Marshal(), delay: 130 * time.Millisecond}}
	for name, c := range map[string]struct {
		from    netip.AddrPort
		request hdhr.Discovery
		want    []packet
	}{
		"for any tuner":        {phone, hdhr.Discovery{ID: hdhr.Any}, late},
		"for ours":             {phone, hdhr.Discovery{ID: ours.ID}, answer},
		"for another":          {phone, hdhr.Discovery{ID: 1}, nil},
		"a reply":              {phone, ours, nil},
		"from beyond the link": {stranger, hdhr.Discovery{ID: hdhr.Any}, nil},
	} {
		require.Equal(t, c.want, responder.answer(packet{link: home, peer: c.from, data: c.request.Marshal()}, now),
			name)
	}
}
