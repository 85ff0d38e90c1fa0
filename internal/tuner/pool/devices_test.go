package pool

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// playing returns stations that send media, each with its RF channel as its bsid.
func playing(channels ...int) map[int]station.Options {
	stations := map[int]station.Options{}
	for _, channel := range channels {
		stations[channel] = station.Options{BSID: uint16(channel), Lineup: station.Load(lls.ProtocolROUTE, 1, 0, 1)}
	}

	return stations
}

func rawUnit(channels ...int) *simulator.Tuner {
	return &simulator.Tuner{Formats: allFormats, Stations: playing(channels...)}
}

// watchAll has a client of its own watch each of some stations.
func (r *rig) watchAll(d time.Duration, bsids ...uint16) {
	r.t.Helper()
	for range d / time.Second {
		for _, bsid := range bsids {
			require.NoError(r.t, r.Want(r.t.Context(), serviceOf(bsid), fmt.Sprint("viewer of ", bsid)))
		}

		r.pass(time.Second)
	}
}

func (r *rig) requireLive(bsids ...uint16) {
	r.t.Helper()
	for _, bsid := range bsids {
		require.Equal(r.t, media.StateLive, r.snapshot(bsid).State, "station %d", bsid)
	}
}

// heldSeconds returns how much a service's live window holds.
func (r *rig) heldSeconds(bsid uint16) float64 {
	window := r.store.Service(serviceOf(bsid)).Source().Peek(playback.Interest{})
	return (window.End - window.Start()).Seconds()
}

func TestTwoUnitsAreOnePool(t *testing.T) {
	for _, names := range [][]string{{""}, {"a.test", "10A0000B"}, {"a.test", "", "10a0000a", "b.test"}} {
		units := []*simulator.Tuner{rawUnit(14, 15, 16, 17, 18), rawUnit(14, 15, 16, 17, 18)}
		withHome(t, home{units: units, names: names}, func(t *testing.T, r *rig) {
			require.Equal(t, Scan{State: "ready", Done: 18, Total: 18, Found: 5}, r.scanAll())
			require.Len(t, r.listed(), 5)
			require.Equal(t, 4, r.NextGenTuners())

			r.watchAll(4*time.Second, 14, 15, 16, 17)
			r.requireLive(14, 15, 16, 17)
			require.ErrorIs(t, r.Want(t.Context(), serviceOf(18), "one too many"), ErrUnavailable)
			require.Empty(t, r.Health())
		})
	}
}

func TestEachUnitReceivesWhatItsAntennaBrings(t *testing.T) {
	east := rawUnit(14, 15, 16)
	west := rawUnit(14, 15, 20)
	west.Stations[16] = playing(99)[99]
	withHome(t, home{units: []*simulator.Tuner{east, west}}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.restart()

		// The first two take the tuners that the last two need, and are moved.
		r.watchAll(4*time.Second, 14, 15)
		r.watchAll(4*time.Second, 14, 15, 16, 99)
		r.requireLive(14, 15, 16, 99)
		require.ErrorIs(t, r.Want(t.Context(), serviceOf(20), "one too many"), ErrUnavailable)
		r.watchAll(4*time.Second, 14, 15, 16, 99)
		require.Greater(t, r.heldSeconds(14)+r.heldSeconds(15), 18.0, "a move empties no window")
	})
}

func TestAViewerMovesOffAUnitThatIsUnplugged(t *testing.T) {
	withHome(t, home{units: []*simulator.Tuner{rawUnit(14), rawUnit(14)}}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.watchAll(10*time.Second, 14)
		require.Len(t, r.device.Streams(), 1)

		r.device.Unplug(true)
		r.watchAll(10*time.Second, 14)
		require.Len(t, r.units[1].Streams(), 1)
		r.requireLive(14)
		require.Greater(t, r.heldSeconds(14), 12.0)

		problems := r.Health()
		require.Len(t, problems, 1)
		require.Equal(t, health.Warning, problems[0].Severity)
		require.Contains(t, problems[0].Text, "The tuner 10A0000A cannot be reached")
	})
}

func TestAViewerMovesToTheAntennaThatStillHasTheStation(t *testing.T) {
	units := []*simulator.Tuner{rawUnit(14), rawUnit(14)}
	withHome(t, home{units: units}, func(_ *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		r.device.SetStations(nil)
		r.watchAll(4*time.Second, 14)
		r.requireLive(14)
	})
}

func TestAViewerMovesToAUnitThatHasOnlyTheDeviceStream(t *testing.T) {
	retail := &simulator.Tuner{Channels: []simulator.Channel{{Number: "102.1", IsNextGen: true, Stream: television(t)}}}
	withHome(t, home{units: []*simulator.Tuner{rawUnit(14), retail}}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.watchAll(4*time.Second, 14)
		require.Empty(t, r.units[1].Streams())

		r.device.Unplug(true)
		r.watchAll(10*time.Second, 14)
		require.Equal(t, []string{"v102.1"}, r.units[1].signals())
		r.requireLive(14)
	})
}

func TestTunersThatAnotherProgramHoldsArePassedOver(t *testing.T) {
	withHome(t, home{units: []*simulator.Tuner{rawUnit(14, 15, 16), rawUnit(14, 15, 16)}}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		require.True(t, r.device.Occupy(0, true))
		require.True(t, r.device.Occupy(1, true))

		r.watchAll(4*time.Second, 14, 15)
		r.requireLive(14, 15)

		r.watchAll(15*time.Second, 14, 15, 16)
		require.Contains(t, r.snapshot(16).TunerProblem, "another program is using this tuner")
		require.Empty(t, health.TextOf(r.Health(), health.NoSignal))

		r.device.Occupy(0, false)
		r.watchAll(9*time.Second, 14, 15, 16)
		r.requireLive(14, 15, 16)
	})
}

func TestAUnitThatIsSwitchedOnLaterIsUsedWithoutAScan(t *testing.T) {
	h := home{units: []*simulator.Tuner{rawUnit(14, 15, 16), rawUnit(14, 15)}}
	h.prepare = func(r *rig) { r.units[1].host.Store("") }
	withHome(t, h, func(t *testing.T, r *rig) {
		r.scanAll()
		r.units[1].host.Store("b.test")
		r.pass(2 * time.Minute)

		r.watchAll(4*time.Second, 14, 15, 16)
		r.requireLive(14, 15, 16)
		_, tuners := r.Need(serviceOf(16))
		require.Equal(t, 2, tuners, "the new unit has shown that it lacks this station")
	})
}

func TestAUnitIsKnownByItsIDWhenAddressesChange(t *testing.T) {
	for _, names := range [][]string{{""}, {"10A0000A", "10A0000B"}, {"a.test", "b.test"}} {
		units := []*simulator.Tuner{rawUnit(14), rawUnit(15)}
		withHome(t, home{units: units, names: names}, func(t *testing.T, r *rig) {
			r.scanAll()
			r.device.host.Store("c.test")
			r.watchAll(12*time.Second, 14, 15)
			r.requireLive(14, 15)

			r.device.host.Store("b.test")
			r.units[1].host.Store("a.test")
			r.device.Disconnect()
			r.units[1].Disconnect()
			r.watchAll(30*time.Second, 14, 15)
			r.requireLive(14, 15)
			require.Equal(t, 4, r.NextGenTuners())
		})
	}
}

func TestAModelWithout4KTakesTheATSC1Channels(t *testing.T) {
	stream := television(t)
	plain := &simulator.Tuner{IsPlain: true, Channels: retailLineup(stream)[:3]}
	plain.Channels = append(plain.Channels, simulator.Channel{Number: "11.1", Name: "FAR", Stream: stream})
	withHome(t, home{units: []*simulator.Tuner{{Channels: retailLineup(stream)}, plain}}, func(t *testing.T, r *rig) {
		r.listsATSC1.Store(true)
		r.scanAll()
		r.restart()
		require.Empty(t, r.Health())

		r.watchAll(4*time.Second, 64105, 64008, 64009, 64011, 64102)
		r.requireLive(64105, 64008, 64009, 64011, 64102)
		require.Equal(t, []string{"v11.1", "v9.1"}, r.units[1].signals())
	})

	withDevice(t, &simulator.Tuner{IsPlain: true}, func(t *testing.T, r *rig) {
		require.Equal(t, "searching", r.Scan().State)
		require.Contains(t, r.Scan().Message, "cannot receive ATSC 3.0")
	})
}

func TestAReplacedUnitLeavesItsChannelsUntilTheNextScan(t *testing.T) {
	h := home{units: []*simulator.Tuner{rawUnit(14, 15), rawUnit(14)}}
	h.prepare = func(r *rig) { r.units[1].host.Store("") }
	withHome(t, h, func(t *testing.T, r *rig) {
		r.scanAll()
		r.device.host.Store("")
		r.units[1].host.Store("b.test")
		r.restart()
		r.watchAll(4*time.Second, 14)
		r.requireLive(14)

		require.NoError(t, r.StartScan(FoundDevices))
		r.pass(time.Minute)
		require.Len(t, r.listed(), 2, "a scan of one input knows nothing of the others")
		r.scanAll()
		require.Len(t, r.listed(), 1)
	})
}

func TestAProxyThatPassesOnOnlyAutoStillWorks(t *testing.T) {
	withDevice(t, rawUnit(14), func(t *testing.T, r *rig) {
		r.device.intercept.Store(new(func(w http.ResponseWriter, request *http.Request) bool {
			isByName := len(request.URL.Path) > 6 && request.URL.Path[:6] == "/tuner"
			if isByName {
				http.NotFound(w, request)
			}

			return isByName
		}))
		require.Equal(t, 1, r.scanAll().Found)
	})
}

func TestTheNumberOfDevicesIsLimited(t *testing.T) {
	var units []*simulator.Tuner
	for range maxDevices + 2 {
		units = append(units, new(simulator.Tuner))
	}

	withHome(t, home{units: units}, func(t *testing.T, r *rig) { require.Equal(t, 2*maxDevices, r.NextGenTuners()) })
}
