package pool

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

func TestTheBestFormatAndAllPLPsAreChosen(t *testing.T) {
	for i, want := range []string{
		"ch17p0p1?format=alp-pcap",
		"ch17p0p1p2p3?format=ipv4-pcap",
		"ch17p0p1?format=dbg",
	} {
		withRig(t, allFormats[i:], threeStations, func(t *testing.T, r *rig) {
			require.Equal(t, Scan{State: "ready", Done: 9, Total: 9, Found: 3}, r.scanAll())
			require.Equal(t, []string{"1-1 A", "2-1 B", "3-1 C"}, r.listed())
			r.watch(5*time.Second, 2, "phone")
			require.Contains(t, r.device.signals(), want)
			_, uses := r.status()
			for _, use := range uses {
				if use.Channel == 17 {
					require.Equal(t,
						Use{
							Channel: 17,
							Purpose: Watching,
							PLPs:    use.PLPs,
							Signal:  &driver.Signal{Strength: 87, Quality: 93},
							Clients: []string{"phone"},
						},
						use)
				}
			}
		})
	}
}

func TestRefusalsBecomeAdvice(t *testing.T) {
	withRig(t, nil, threeStations, func(t *testing.T, r *rig) {
		require.Contains(t, r.scanAll().Message, "offers no raw ATSC 3.0 format")
		for code, want := range map[int]string{
			803: "busy",
			804: "another program",
			805: "other programs",
			808: "restart",
			809: "too many",
			810: "full",
			811: "DRM",
		} {
			r.device.Refuse(code)
			require.Contains(t, r.scanAll().Message, want)
		}
	})
}

func TestViewersShareTunersAndAreNamed(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		r.watch(time.Second, 1, "phone")
		r.watch(time.Second, 1, "tablet")
		r.watch(time.Second, 2, "television")
		require.Len(t, r.device.signals(), 2)
		err := r.Want(t.Context(), media.ServiceID{BSID: 3, Service: 1}, "laptop")
		require.ErrorIs(t, err, ErrUnavailable)
		require.ErrorContains(t, err, "phone is watching 2.1 A; tablet is watching 2.1 A; television is watching 3.1 B")
		// One who changes channel gets the tuner that is left behind.
		r.watch(2*time.Second, 3, "television")
		require.Contains(t, r.device.signals(), "ch20p0p1?format=alp-pcap")
	})
}

func TestOtherOriginsGiveWayAndLearnNothing(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		asGuest := func(bsid uint16) error {
			return r.Want(access.AsGuest(t.Context()), media.ServiceID{BSID: bsid, Service: 1}, "phone")
		}

		r.watch(time.Second, 1, "phone")
		require.NoError(t, asGuest(2))
		r.watch(time.Second, 3, "television")
		r.pass(2 * leaveTime)
		require.Equal(t, ErrUnavailable, asGuest(2), "not even the tuner of a viewer who may only have paused")
		require.NoError(t, asGuest(3), "it may share one")
	})
}

func TestAListOfChannelsIsScanned(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.locked(func() { r.config.Channels = []int{14, 19, 20} })
		require.Equal(t, Scan{State: "ready", Done: 3, Total: 3, Found: 2}, r.scanAll())
	})
}

func TestABackgroundScanTakesOneIdleTunerAndGivesWay(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		r.watch(time.Second, 1, "phone")
		r.pass(4 * collectTime)
		require.Empty(t, r.device.signals())
		collected := map[int]bool{}
		for len(collected) < 3 {
			r.pass(10 * time.Second)
			require.LessOrEqual(t, len(r.device.signals()), 1)
			if _, uses := r.status(); len(uses) > 0 {
				require.Equal(t, BackgroundScanning, uses[0].Purpose)
				collected[uses[0].Channel] = true
			}
		}

		r.watch(time.Second, 1, "phone")
		r.watch(time.Second, 2, "tablet")
		require.Equal(t, []string{"ch14p0p1?format=alp-pcap", "ch17p0p1?format=alp-pcap"},
			r.device.signals())
	})
}

func TestAStreamComesBack(t *testing.T) {
	withRig(t, allFormats, map[int]station.Options{14: threeStations[14]}, func(t *testing.T, r *rig) {
		r.scanAll()
		receiving := func() bool {
			before, _ := r.status()
			r.watch(2*time.Second, 1, "phone")
			after, _ := r.status()
			return after.Packets > before.Packets
		}

		require.True(t, receiving())
		r.device.Disconnect()
		require.True(t, receiving())

		r.device.Unplug(true)
		r.watch(40*time.Second, 1, "phone")
		status, _ := r.status()
		require.Equal(t, input.StateReconnecting, status.State)
		require.Contains(t, status.Message, "check its power and its cable")
		require.False(t, receiving())
		r.device.Unplug(false)
		r.watch(10*time.Second, 1, "phone")
		require.True(t, receiving())
		status, _ = r.status()
		require.Empty(t, status.Message)
	})
}

func TestStationsOnSeveralFrequencies(t *testing.T) {
	duplicate := entry("A", 2)
	portion := entry("P", 5)
	rest := entry("P", 5)
	duplicate.OtherBSIDs = []uint16{1}
	portion.OtherBSIDs = []uint16{6}
	portion.Portion = true
	rest.OtherBSIDs = []uint16{5}
	rest.Portion = true
	withRig(t, allFormats, map[int]station.Options{
		14: onAir(1, entry("A", 2)),
		16: onAir(1, entry("A", 2)), // a translator
		18: onAir(7, duplicate),
		19: onAir(1, entry("Other", 3)),
		20: onAir(5, portion),
		22: onAir(6, rest),
	}, func(t *testing.T, r *rig) {
		require.Equal(t, 6, r.scanAll().Found)
		listed := r.listed()
		require.Len(t, listed, 3)
		require.Equal(t, []string{"1-1 A", "65535-1 Other"}, listed[:2])
		r.watch(3*time.Second, r.store.Services()[2].ID.BSID, "phone")
		require.Equal(t, []string{"ch20p0p1?format=alp-pcap", "ch22p0p1?format=alp-pcap"},
			r.device.signals())
	})
}

func TestAWeakPLPIsAskedForAgain(t *testing.T) {
	withRig(t, allFormats, map[int]station.Options{14: threeStations[14]}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.device.hasWeakPLP.Store(true)
		r.device.Disconnect()
		r.watch(3*time.Second, 1, "phone")
		require.Equal(t, []string{"ch14p0?format=alp-pcap"}, r.device.signals())

		r.device.hasWeakPLP.Store(false)
		r.watch(12*time.Second, 1, "phone")
		require.Equal(t, []string{"ch14p0p1?format=alp-pcap"}, r.device.signals())
	})
}

func TestATunerThatKeepsListeningGoesRoundAndGivesWay(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		r.keepsListening.Store(true)
		r.pass(4 * collectTime)

		heard := map[string]bool{}
		for range 35 {
			r.pass(time.Second)
			require.LessOrEqual(t, len(r.device.signals()), 1)
			heard[strings.Join(r.device.signals(), "")] = true
		}

		delete(heard, "")
		require.Len(t, heard, 3)

		r.watch(time.Second, 1, "phone")
		r.watch(time.Second, 2, "tablet")
		require.Len(t, r.device.signals(), 2)
	})
}

func TestARecordingSharesATunerOrTakesAViewers(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		of := func(bsid uint16) booking.Booking {
			return booking.Booking{ID: fmt.Sprint(bsid), Service: serviceOf(bsid)}
		}
		r.scanAll()
		require.NoError(t, r.Record(of(1)))
		r.watch(time.Second, 1, "phone")
		r.watch(time.Second, 2, "television")
		require.Len(t, r.device.signals(), 2)

		require.NoError(t, r.Record(of(1)))
		require.NoError(t, r.Record(of(3)))
		r.pass(time.Second)
		require.Contains(t, r.device.signals(), "ch20p0p1?format=alp-pcap")
		require.ErrorContains(t, r.Want(t.Context(), serviceOf(2), "television"), "a recording")
		require.ErrorIs(t, r.Record(of(2)), ErrUnavailable)
	})
}
