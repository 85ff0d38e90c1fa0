package pool

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// isInCarousel reports whether a datagram holds the LLS, the SLS or an init segment.
func isInCarousel(d *udp.Datagram) bool {
	var p lct.Packet
	return d.Dst == lls.Address || p.Parse(d.Payload) != nil || p.TSI == 0 || bmff.IsInit(p.Payload)
}

func TestAChannelThatHasBeenWatchedDoesNotWaitForItsCarousel(t *testing.T) {
	var isCarouselLate atomic.Bool
	id := media.ServiceID{BSID: 1, Service: 1}
	device := &simulator.Tuner{
		Formats:  allFormats,
		Stations: map[int]station.Options{14: {BSID: 1, Lineup: station.Load(lls.ProtocolROUTE, 1, 100_000, 1)}},
		Lose:     func(d *udp.Datagram) bool { return isCarouselLate.Load() && isInCarousel(d) },
	}

	withDevice(t, device, func(t *testing.T, r *rig) {
		r.scanAll()
		r.watch(3*time.Second, 1, "phone")
		r.pass(3 * time.Minute)
		require.Empty(t, r.device.Streams())

		isCarouselLate.Store(true)
		r.watch(3*time.Second, 1, "phone")
		snapshot, _ := r.store.Service(id).Snapshot()
		require.Equal(t, media.StateLive, snapshot.State)

		r.pass(3 * time.Minute)
		r.restart()
		r.watch(3*time.Second, 1, "phone")
		require.Equal(t, media.StateLive, r.snapshot(1).State, "and neither does it after a restart")
	})
}
