package pool

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/receive"
)

// rig is a manager and a simulated tuner, on pipes and a bubble's clock.
type rig struct {
	*Manager
	t      *testing.T
	device *simulator.Tuner
	store  *cache.Store
	// hasControl makes the device answer its control protocol.
	hasControl                                         atomic.Bool
	listsATSC1, keepsListening, refusesRaw, hasWeakPLP atomic.Bool
	// busyChannel is an RF channel for which the device says that it is busy.
	busyChannel atomic.Int32
}

func (r *rig) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	switch {
	case strings.HasPrefix(request.URL.Path, fmt.Sprint("/auto/ch", r.busyChannel.Load())):
		simulator.Refusal(http.StatusServiceUnavailable, 803)(w, request)
	case r.hasWeakPLP.Load() && strings.Contains(request.URL.Path, "p1"):
		simulator.Refusal(http.StatusServiceUnavailable, 807)(w, request)
	case r.refusesRaw.Load() && request.URL.Query().Has("format"):
		simulator.Refusal(http.StatusNotFound, 0)(w, request)
	default:
		r.device.ServeHTTP(w, request)
	}
}

type servicesOnly struct{ *cache.Feed }

func (servicesOnly) AddFile(media.ServiceID, *media.File)   {}
func (servicesOnly) AddEvent(media.ServiceID, *media.Event) {}

func withRig(t *testing.T, formats []string, stations map[int]station.Options, body func(*testing.T, *rig)) {
	t.Helper()
	withDevice(t, &simulator.Tuner{Formats: formats, Stations: stations}, body)
}

func withDevice(t *testing.T, device *simulator.Tuner, body func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		device.Clock = clock.Wall{}
		r := &rig{t: t, device: device}
		dialHTTP := testkit.ServeInMemory(t, r)

		original := dial
		defer func() { dial = original }()
		dial = func(_ context.Context, _, address string) (net.Conn, error) {
			if !strings.HasSuffix(address, ":65001") {
				return dialHTTP(), nil
			}

			if !r.hasControl.Load() {
				return nil, net.ErrClosed
			}

			ours, theirs := net.Pipe()
			go device.ServeControl(theirs) // the bubble waits for it

			return ours, nil
		}

		log := slog.New(slog.DiscardHandler)
		db, err := store.OpenDatabase(t.TempDir(), log)
		require.NoError(t, err)
		defer db.Close()
		r.store = cache.NewStore(clock.Wall{}, time.Minute, 1<<30)
		faults := new(fault.Counter)
		r.Manager = NewManager(Config{
			Spec:           "hdhomerun://tuner.test",
			Device:         NewHDHomeRun("tuner.test"),
			Clock:          clock.Wall{},
			Log:            log,
			Faults:         faults,
			Database:       db,
			Store:          r.store,
			Wants:          func([]uint32) bool { return true },
			Changed:        func() {},
			ListsATSC1:     r.listsATSC1.Load,
			Channels:       [2]int{14, 22},
			KeepsListening: r.keepsListening.Load,
			NewReceiver: func(_ context.Context, _ int, wrap func(receive.Sink) receive.Sink) *receive.Receiver {
				return receive.New(wrap(servicesOnly{r.store.NewFeed("tuner", time.Now)}), faults)
			},
		})

		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go r.Run(ctx)
		r.pass(time.Second)
		body(t, r)
		stop()
		r.pass(time.Second)
		require.Empty(t, r.device.Streams(), "every tuner is freed")
	})
}

// pass moves the bubble's clock.
func (*rig) pass(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}

func (r *rig) scanAll() Scan {
	require.NoError(r.t, r.StartScan())
	for r.Scan().State == "scanning" {
		r.pass(stepInterval)
	}

	return r.Scan()
}

// watch asks for a service as a player does.
func (r *rig) watch(d time.Duration, bsid uint16, client string) {
	r.t.Helper()
	for range d / time.Second {
		require.NoError(r.t, r.Want(r.t.Context(), media.ServiceID{BSID: bsid, Service: 1}, client))
		r.pass(time.Second)
	}
}

func (r *rig) listed() (ids []string) {
	for _, s := range r.store.Services() {
		ids = append(ids, s.ID.String()+" "+s.Entry.Name)
	}

	return ids
}

func entry(name string, major uint16) lls.Service {
	return lls.Service{
		ID:       1,
		Name:     name,
		Major:    major,
		Minor:    1,
		Category: lls.CategoryVideo,
		Signaling: lls.Signaling{
			Protocol: lls.ProtocolROUTE,
			Dst:      netip.MustParseAddrPort("239.255.30.1:5001"),
		},
	}
}

func onAir(bsid uint16, e lls.Service) station.Options {
	return station.Options{BSID: bsid, Lineup: station.Listed(e)}
}

var (
	allFormats    = []string{formatALP, formatIP, formatDebug}
	threeStations = map[int]station.Options{
		14: onAir(1, entry("A", 2)),
		17: onAir(2, entry("B", 3)),
		20: onAir(3, entry("C", 4)),
	}
)
