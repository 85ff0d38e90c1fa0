package pool

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func (r *rig) snapshot(bsid uint16) live.Snapshot {
	snapshot, _ := r.store.Service(media.ServiceID{BSID: bsid, Service: 1}).Snapshot()
	return snapshot
}

func (r *rig) requirePlays(bsid uint16, source media.Source, path string) {
	r.t.Helper()
	require.Equal(r.t, media.StateLive, r.snapshot(bsid).State)
	require.Equal(r.t, source, r.snapshot(bsid).Source)
	require.Contains(r.t, r.device.Streams(), path)
}

func retailLineup(stream []byte) []simulator.Channel {
	return []simulator.Channel{
		{Number: "5.1", Name: "FIVE", Stream: stream},
		{Number: "8.1", Name: "EIGHT", TSID: 80, Stream: stream},
		{Number: "9.1", Name: "NINE", Stream: stream},
		{Number: "102.1", Name: "CLEAR", IsNextGen: true, Stream: stream},
		{Number: "105.1", Name: "LOCKED", IsNextGen: true, IsProtected: true},
		{Number: "106.1", Name: "ALONE", IsNextGen: true, IsProtected: true},
	}
}

func TestWithoutRawFormatsTheDevicesOwnChannelsPlay(t *testing.T) {
	device := &simulator.Tuner{Channels: retailLineup(television(t)), IsUnscanned: true}
	withDevice(t, device, func(t *testing.T, r *rig) {
		require.Empty(t, r.listed())
		require.Empty(t, r.scanAll().Message)
		require.Equal(t, []string{"64102-1 CLEAR", "64105-1 LOCKED", "64106-1 ALONE"}, r.listed())
		require.Equal(t, media.StateIdle, r.snapshot(64105).State)
		require.Equal(t, media.StateEncrypted, r.snapshot(64106).State)

		r.watch(4*time.Second, 64102, "phone")
		r.requirePlays(64102, media.SourceTuner, "/tuner1/v102.1")
		r.watch(4*time.Second, 64105, "tablet")
		r.requirePlays(64105, media.SourceSimulcast, "/tuner3/v5.1")
		require.Equal(t, &driver.Signal{Strength: 87, Quality: 93}, r.SignalOf(r.snapshot(64105).ID))

		r.pass(2 * releaseTime)
		require.Empty(t, r.device.Streams())
		require.Equal(t, media.StateIdle, r.snapshot(64102).State)
	})
}

func TestATSC1TakesTheNextGenTunersLast(t *testing.T) {
	device := &simulator.Tuner{Channels: retailLineup(television(t))}
	withDevice(t, device, func(t *testing.T, r *rig) {
		r.listsATSC1.Store(true)
		r.scanAll()
		require.Subset(t, r.listed(), []string{"64008-1 EIGHT", "64009-1 NINE"})
		require.NotContains(t, r.listed(), "64005-1 FIVE", "it is the simulcast of 105.1")

		for _, bsid := range []uint16{64105, 64008, 64009, 64102} {
			r.watch(time.Second, bsid, fmt.Sprint(bsid))
		}

		require.Equal(t, []string{"/tuner0/v102.1", "/tuner1/v9.1", "/tuner2/v8.1", "/tuner3/v5.1"}, r.device.Streams())

		r.listsATSC1.Store(false)
		r.pass(2 * time.Second)
		require.Len(t, r.listed(), 3)
		require.Len(t, r.device.Streams(), 2)
	})
}

func TestAnEncryptedServiceKeepsItsEntryAndPlaysItsSimulcast(t *testing.T) {
	byNumber := entry("LOCKED", 5)
	byNumber.Protected = true
	byTSID := entry("OTHER", 9)
	byTSID.Protected = true
	byTSID.Simulcast.TSID = 80

	withDevice(t, &simulator.Tuner{
		Formats:  allFormats,
		Stations: map[int]station.Options{14: onAir(1, byNumber), 15: onAir(2, byTSID)},
		Channels: retailLineup(television(t)),
	}, func(t *testing.T, r *rig) {
		r.scanAll()
		require.NotContains(t, r.listed(), "64105-1 LOCKED")
		r.watch(4*time.Second, 1, "phone")
		r.requirePlays(1, media.SourceSimulcast, "/tuner3/v5.1")
		r.watch(4*time.Second, 2, "tablet")
		r.requirePlays(2, media.SourceSimulcast, "/tuner2/v8.1")
	})
}

func TestRawReceptionComesFirstAndFallsBack(t *testing.T) {
	withDevice(t, &simulator.Tuner{
		Formats:  allFormats,
		Stations: map[int]station.Options{14: {BSID: 1, Lineup: station.Load(lls.ProtocolROUTE, 1, 0, 1)}},
		Channels: []simulator.Channel{{Number: "102.1", IsNextGen: true, Stream: television(t)}},
	}, func(t *testing.T, r *rig) {
		r.scanAll()
		require.Len(t, r.listed(), 1)
		r.watch(6*time.Second, 1, "phone")
		r.requirePlays(1, "", "/tuner1/ch14p0p1?format=alp-pcap")

		r.device.refusesRaw.Store(true)
		r.device.Disconnect()
		r.watch(6*time.Second, 1, "phone")
		r.requirePlays(1, media.SourceTuner, "/tuner1/v102.1")

		r.device.refusesRaw.Store(false)
		r.pass(2 * releaseTime)
		r.watch(6*time.Second, 1, "phone")
		r.requirePlays(1, "", "/tuner1/ch14p0p1?format=alp-pcap")
	})
}

func TestABusyTunerIsNotBlamedOnTheAntenna(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		r.device.Refuse(805)
		r.device.Disconnect()
		r.watch(15*time.Second, 1, "phone")
		require.Contains(t, r.snapshot(1).Explain(media.StateSilent, time.Now()), "other programs are using")
	})
}

func TestTheMeterHoldsAnyFrequency(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		_, err := r.Aim(17, "phone")
		require.NoError(t, err)
		r.pass(2 * time.Second)
		signal, err := r.Aim(17, "phone")
		require.NoError(t, err)
		require.Equal(t, &driver.Signal{Strength: 87, Quality: 93}, signal)
	})
}

func TestAReportHasTheAnswersAndNoSecret(t *testing.T) {
	device := &simulator.Tuner{
		Formats:  []string{"dbg"},
		Stations: map[int]station.Options{17: threeStations[17]},
		Channels: retailLineup(television(t)),
	}

	withDevice(t, device, func(t *testing.T, r *rig) {
		r.device.hasControl.Store(true)

		var out bytes.Buffer
		require.NoError(t, r.Report(t.Context(), &out, 0, "1.2"))
		archive, err := zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))
		require.NoError(t, err)

		files := map[string]string{}
		for _, f := range archive.File {
			data, err := fs.ReadFile(archive, f.Name)
			require.NoError(t, err)
			require.NotContains(t, string(data), simulator.DeviceAuth)
			files[f.Name] = string(data)
		}

		require.Contains(t, files["discover.json"], "HDFX-4K")
		require.Regexp(t, `format=alp-pcap: 503.*802 Refused`, files["report.txt"])
		require.Contains(t, files["report.txt"], "RF channel 17: status \"ch=auto:17 lock=atsc3")
		require.NotEmpty(t, files["rf17.dbg"])
		require.NotEmpty(t, files["v102.1.ts"])
	})
}

func TestHowAnHDHomeRunMayBeNamed(t *testing.T) {
	withRig(t, nil, nil, func(t *testing.T, r *rig) {
		for spec, want := range map[string]string{
			"HDHomeRun://":                  "",
			"hdhomerun://10A12345/":         "10A12345",
			"192.0.2.7":                     "192.0.2.7",
			"192.0.2.7:8080/":               "192.0.2.7:8080",
			"hdhomerun.local":               "hdhomerun.local",
			"http://a.test/lineup.json":     "a.test",
			"http://a.test:5004":            "a.test",
			"http://a.test:5004/auto/v5.1":  "none",
			"http://a.test/capture.pcap?x=": "none",
			"capture.pcap":                  "none",
			"udp://eth0":                    "none",
		} {
			name, ok := r.network.Named(t.Context(), spec)
			if !ok {
				name = "none"
			}

			require.Equal(t, want, name, spec)
		}
	})
}
