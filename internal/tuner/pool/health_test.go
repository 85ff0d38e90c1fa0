package pool

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/station"
)

func TestAPulledCableIsNotBlamedOnTheAntenna(t *testing.T) {
	withRig(t, allFormats, map[int]station.Options{14: {}}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.watch(5*time.Second, station.BSID, "phone")
		require.Empty(t, r.Health())

		r.device.Unplug(true)
		for range 30 {
			r.watch(time.Second, station.BSID, "phone")
			for _, snapshot := range r.store.Snapshots() {
				require.NotContains(t, snapshot.Explain(snapshot.State, snapshot.Now), "antenna", snapshot.Name)
			}
		}

		status, _ := r.status()
		require.NotContains(t, status.Message, "EOF")

		r.pass(5 * time.Minute)
		require.Equal(t, health.TunerUnreachable, r.Health()[0].Code, "it is still so when nobody watches")
		require.ErrorContains(t, r.StartScan(WholeHome), "check its power and its cable")

		r.device.Unplug(false)
		r.pass(2 * doubtInterval)
		require.Empty(t, r.Health())
	})
}

func TestAnIdleTunerIsMissed(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.device.Unplug(true)
		r.pass(presenceInterval + doubtInterval)
		require.Contains(t, r.Health()[0].Text, "The tuner cannot be reached")
	})
}

func TestABusyTunerSaysWhichChannelItCosts(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		r.device.busyChannel.Store(14)
		r.watch(3*time.Second, 1, "phone")
		require.Contains(t, health.TextOf(r.Health(), health.TunerRefuses), "cannot receive 2.1 A: ")
	})
}
