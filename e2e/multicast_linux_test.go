package e2e

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/ingest/multicast"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// listenOnCable starts a gateway at the end "in" of a cable whose other end is "out".
func listenOnCable(t *testing.T) *gateway {
	t.Helper()
	testkit.Cable(t)
	g := start(t, "serve", "--input=udp://in")
	g.await("the LLS group", func() bool { return joined(t, "224.0.23.60") == 1 })
	return g
}

func joined(t *testing.T, prefix string) int {
	t.Helper()
	groups, _ := testkit.Run(t, nil, "ip", "-4", "maddress", "show", "dev", "in")
	return strings.Count(groups, " "+prefix)
}

func TestMulticastGivesTheSameAsTheCapture(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		capture := oneChannel(t, lls.ProtocolROUTE, 8)
		g := listenOnCable(t)

		// What is sent between an SLT and the join cannot be received, so the first SLT goes ahead.
		firstSLT := without(t, readFile(t, capture), func(n int, _ []byte) bool { return n > 0 })
		mustRun(t, nil, "transmit", "--out=udp://out", "--capture", firstSLT)
		g.await("the service's group", func() bool { return joined(t, "239.255.30.1") == 1 })

		mustRun(t, nil, "transmit", "--out=udp://out", "--capture", capture)
		g.await("the last segments", func() bool {
			tracks := g.services()[0].Tracks
			return tracks[0].Segments == 8 && tracks[1].Segments == 8
		})

		require.Equal(t, stationUnits(t, lls.ProtocolROUTE, 8), deliveredByAll(t, g.services(), g.getLive))
	})
}

func TestGroupsFollowTheSLT(t *testing.T) {
	t.Parallel()
	testkit.InNamespace(t, func() {
		g := listenOnCable(t)
		sender, err := multicast.Dial("out")
		require.NoError(t, err)
		defer sender.Close()
		for _, count := range []int{40, 3} {
			slt := lls.SLT{BSIDs: []uint16{1}}
			for i := range count {
				slt.Services = append(slt.Services, lls.Service{
					ID: uint16(i),
					Signaling: lls.Signaling{
						Protocol: lls.ProtocolROUTE,
						Dst:      netip.MustParseAddrPort(fmt.Sprintf("239.1.1.%d:5000", i)),
					},
				})
			}

			table := lls.Packet{
				GroupCount: 1,
				Tables:     []lls.Table{{ID: lls.TableSLT, Payload: gz.Deflate(slt.Marshal())}},
			}

			require.NoError(t, sender.Send(&udp.Datagram{Time: time.Now(), Dst: lls.Address, Payload: table.Marshal()}))
			g.await(fmt.Sprint(count, " groups"), func() bool { return joined(t, "239.1.1.") == count })
			require.Len(t, g.services(), count)
		}
	})
}
