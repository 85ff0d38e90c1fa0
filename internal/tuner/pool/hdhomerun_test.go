package pool

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
)

func withRealUnit(t *testing.T, device *simulator.Tuner, body func(*testing.T, *rig)) {
	t.Helper()
	device.SearchTime = simulator.RealSearchTime
	device.ScanTime = 80 * time.Second
	withDevice(t, device, func(t *testing.T, r *rig) {
		r.device.hasControl.Store(true)
		body(t, r)
	})
}

func TestAScanFindsAndKeepsWeakStations(t *testing.T) {
	device := &simulator.Tuner{Formats: allFormats, Stations: threeStations, Weak: map[int]simulator.WeakSignal{
		14: {Strength: 35, LockTime: 3 * time.Second},
		17: {Strength: 44, LockTime: 6 * time.Second},
	}}
	device.Channels = []simulator.Channel{{Number: "9.1"}}

	withRealUnit(t, device, func(t *testing.T, r *rig) {
		began := time.Now()
		require.Equal(t, 3, r.scanAll().Found)
		require.Less(t, time.Since(began), 30*time.Second, "an empty frequency is still passed quickly")

		r.stop()
		r.pass(time.Second)
		device.Weak[20] = simulator.WeakSignal{Strength: 30, LockTime: 3 * time.Second}
		r.start()
		require.Equal(t, 3, r.scanAll().Found, "a known station gets the longer search")

		device.SetStations(map[int]station.Options{17: threeStations[17], 20: threeStations[20]})
		r.pass(10 * time.Minute)
		r.scanAll()
		require.Equal(t, []string{"2-1 B", "3-1 C"}, r.listed(), "one that has gone is forgotten")
	})
}

func TestATSC3NeverGoesToATunerThatCannotReceiveIt(t *testing.T) {
	withRealUnit(t, rawUnit(14, 15), func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		r.device.Occupy(0, true)
		r.device.Occupy(1, true)

		r.watch(15*time.Second, 14, "phone")
		require.Contains(t, health.TextOf(r.Health(), health.TunerRefuses), "another program")
		require.Contains(t, r.scanAll().Message, "another program")
		require.Len(t, r.listed(), 2)

		r.device.Occupy(0, false)
		require.Equal(t, 2, r.scanAll().Found, "one tuner is enough for a scan")
	})
}

func TestAProgrammeThatIsGoneIsNotBlamedOnTheAntenna(t *testing.T) {
	device := &simulator.Tuner{Channels: []simulator.Channel{
		{Number: "102.1", IsNextGen: true, IsDropped: true},
		{Number: "103.1", IsNextGen: true},
	}}

	withRealUnit(t, device, func(t *testing.T, r *rig) {
		r.scanAll()
		r.watch(3*time.Second, 64102, "phone")
		require.Contains(t, health.TextOf(r.Health(), health.TunerRefuses), "scan for channels again")
		require.NotContains(t, r.snapshot(64102).Explain(media.StateSilent, time.Now()), "antenna")

		r.pass(2 * releaseTime)
		r.watch(11*time.Second, 64103, "phone")
		require.Contains(t, health.TextOf(r.Health(), health.NoSignal), "antenna", "807 does mean that")
	})
}

func TestAFailedTuneLeadsToAShorterListOfPLPs(t *testing.T) {
	withRealUnit(t, rawUnit(14), func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		r.device.intercept.Store(new(func(w http.ResponseWriter, request *http.Request) bool {
			isRefused := strings.Contains(request.URL.Path, "p1")
			if isRefused {
				simulator.Refusal(http.StatusServiceUnavailable, 806)(w, request)
			}

			return isRefused
		}))
		r.watch(2*time.Second, 14, "phone")
		require.Equal(t, []string{"ch14p0?format=alp-pcap"}, r.device.signals())
	})
}

func TestADeadFrequencyTakesOneSearch(t *testing.T) {
	withRealUnit(t, rawUnit(14), func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		r.device.SetStations(nil)

		before := r.device.requests.Load()
		r.watch(11*time.Second, 14, "phone")
		require.Equal(t, before+1, r.device.requests.Load())

		r.watch(time.Second, 14, "phone")
		status, _ := r.status()
		require.Contains(t, status.Message, "check the antenna (the tuner could not lock)")
	})
}

func TestASignalThatLocksAtTheLastMomentPlays(t *testing.T) {
	device := rawUnit(14)
	lockTime := simulator.RealSearchTime + time.Millisecond
	device.Weak = map[int]simulator.WeakSignal{14: {Strength: 40, LockTime: lockTime}}
	withRealUnit(t, device, func(t *testing.T, r *rig) { require.Equal(t, 1, r.scanAll().Found) })
}

func TestTheUnitsOwnScanCutsNobodysStream(t *testing.T) {
	device := rawUnit(14)
	device.Channels = retailLineup(television(t))
	device.IsUnscanned = true
	withRealUnit(t, device, func(t *testing.T, r *rig) {
		require.True(t, r.device.Occupy(3, true))
		r.scanAll()
		r.skipBackgroundScan()
		require.Len(t, r.listed(), 1, "another program is using the unit")

		r.device.Occupy(3, false)
		for !r.device.IsScanning() {
			r.pass(time.Second)
		}

		r.watch(5*time.Second, 14, "phone")
		r.requireLive(14)
		for range 100 {
			r.watch(time.Second, 14, "phone")
			require.False(t, r.device.IsScanning())
		}

		r.pass(4 * time.Minute)
		require.Contains(t, r.listed(), "64105-1 LOCKED")
	})
}

func TestAUnitThatIsScanningIsBusyAndNotSilent(t *testing.T) {
	// Only the control protocol finds these stations' PLPs.
	device := &simulator.Tuner{Formats: allFormats, Stations: threeStations, LLSPLP: 16}
	device.Channels = []simulator.Channel{{Number: "9.1"}}
	withRealUnit(t, device, func(t *testing.T, r *rig) {
		r.device.StartOwnScan()
		require.Contains(t, r.scanAll().Message, "the tuner is busy")
		r.pass(device.ScanTime)
		require.Equal(t, 3, r.scanAll().Found)
	})
}

func TestAHiddenChannelIsASimulcastButIsNotListed(t *testing.T) {
	device := &simulator.Tuner{Channels: retailLineup(television(t))}
	device.Channels[0].IsHidden = true
	device.Channels[1].IsHidden = true
	withDevice(t, device, func(t *testing.T, r *rig) {
		r.scanCity()
		shown := []string{"64009-1 NINE", "64102-1 CLEAR", "64105-1 LOCKED", "64106-1 ALONE"}
		require.ElementsMatch(t, shown, r.listed())
		r.watch(4*time.Second, 64105, "tablet")
		r.requirePlays(64105, media.SourceSimulcast, "/tuner3/v5.1")
	})
}

func TestATunerThatTheUnitIsSlowToFreeIsNotTakenForAnotherPrograms(t *testing.T) {
	withDevice(t, rawUnit(14, 15, 16), func(t *testing.T, r *rig) {
		r.scanAll()
		r.watchAll(2*time.Second, 14, 15)

		var reopened atomic.Int32
		freedAt := time.Now().Add(time.Second)
		r.device.intercept.Store(new(func(w http.ResponseWriter, request *http.Request) bool {
			if strings.Contains(request.URL.Path, "ch14") || strings.Contains(request.URL.Path, "ch15") {
				reopened.Add(1)
			}

			isHeld := strings.Contains(request.URL.Path, "ch16") && time.Now().Before(freedAt)
			if isHeld {
				simulator.Refusal(http.StatusServiceUnavailable, 804)(w, request)
			}

			return isHeld
		}))

		r.record(2*time.Second, book(16, 0, 60))
		require.Len(t, r.device.Streams(), 2)
		require.Zero(t, reopened.Load(), "the second viewer is not disturbed")
	})
}
