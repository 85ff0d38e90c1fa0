package pool

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/mpegts"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

// television returns the demo's first channel as a transport stream.
func television(t *testing.T) []byte {
	t.Helper()
	return televisionFor(t, 10*time.Second)
}

func televisionFor(t *testing.T, length time.Duration) (stream []byte) {
	t.Helper()
	r := broadcast.New(t, nil, time.Minute)
	r.Play(length)
	r.End()

	remuxer := mpegts.Remuxer{
		IsOriginal: true,
		Clock:      r.Clock,
		Unpaced:    true,
		Window:     func(playback.Mode) (playback.Window, error) { return *r.Window(broadcast.Pattern), nil },
		Send: func(data []byte) bool {
			stream = append(stream, data...)
			return true
		},
	}

	remuxer.Run(t.Context())

	return stream
}

func TestNoRefusalDerailsAScan(t *testing.T) {
	stream := television(t)
	for name, refuse := range map[string]http.HandlerFunc{
		"400":           simulator.Refusal(http.StatusBadRequest, 0),
		"404":           simulator.Refusal(http.StatusNotFound, 801),
		"503":           simulator.Refusal(http.StatusServiceUnavailable, 0),
		"tune failed":   simulator.Refusal(http.StatusServiceUnavailable, 806),
		"no data":       simulator.Refusal(http.StatusServiceUnavailable, 807),
		"DRM":           simulator.Refusal(http.StatusServiceUnavailable, 811),
		"an empty body": simulator.Refusal(http.StatusOK, 0),
		"television":    func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(stream[3*188:]) },
		"a hang-up":     func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"no answer":     func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	} {
		device := &simulator.Tuner{
			Formats:      []string{"dbg"},
			RefuseFormat: refuse,
			Stations:     map[int]station.Options{20: threeStations[20]},
			LLSPLP:       1,
			Multiplexes:  map[int][]byte{14: stream, 15: stream},
		}

		withDevice(t, device, func(t *testing.T, r *rig) {
			require.Equal(t, Scan{State: "ready", Done: 9, Total: 9, Found: 1}, r.scanAll(), name)
		})
	}
}

func TestOnlyTheControlProtocolFindsAnUnusualPLP(t *testing.T) {
	for hasControl, want := range map[bool]int{false: 0, true: 3} {
		device := &simulator.Tuner{Formats: []string{"dbg"}, Stations: threeStations, LLSPLP: 16}
		withDevice(t, device, func(t *testing.T, r *rig) {
			r.device.hasControl.Store(hasControl)
			require.Equal(t, want, r.scanAll().Found)
		})
	}
}

func TestAFrequencyThatIsBusyEndsNoScanAndIsKept(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		r.device.busyChannel.Store(17)
		require.Equal(t, Scan{State: "ready", Done: 9, Total: 9, Found: 2}, r.scanAll())
		require.Equal(t, []string{"1-1 A", "2-1 B", "3-1 C"}, r.listed())
	})
}

func TestAScanKeepsAStationThatTheTunerRefusedToExamine(t *testing.T) {
	kept := []string{"1-1 A", "2-1 B", "3-1 C"}
	for code, want := range map[int][]string{806: kept, 808: kept, 807: {"1-1 A", "3-1 C"}} {
		withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
			r.scanAll()

			refuse := func(w http.ResponseWriter, request *http.Request) bool {
				isRefused := strings.Contains(request.URL.Path, "/ch17")
				if isRefused {
					simulator.Refusal(http.StatusServiceUnavailable, code)(w, request)
				}

				return isRefused
			}
			r.device.intercept.Store(&refuse)
			r.skipBackgroundScan()

			require.Equal(t, 2, r.scanAll().Found)
			require.Equal(t, want, r.listed(), code)
		})
	}
}

func TestAScanThatWaitsForOneDeviceLeavesTheOtherWorking(t *testing.T) {
	withHome(t, home{units: []*simulator.Tuner{rawUnit(14, 15), rawUnit(20)}}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.keepsListening.Store(true)
		recordings := []booking.Booking{book(14, 0, 600), book(15, 0, 600)}
		r.record(2*time.Second, recordings...)

		require.NoError(t, r.StartScan(WholeHome))
		r.record(20*time.Second, recordings...)
		waiting := Scan{State: "scanning", Message: errScanWaits.Error(), Done: 11, Total: 18, Found: 3}
		require.Equal(t, waiting, r.Scan())
		require.Len(t, r.units[1].signals(), 1, "the free device listens for alerts")

		for _, b := range recordings {
			r.Release(b.ID)
		}

		require.Equal(t, Scan{State: "ready", Done: 18, Total: 18, Found: 3}, r.scanAll())
	})
}
