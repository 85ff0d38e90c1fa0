package tuner

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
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
}

type servicesOnly struct{ *cache.Feed }

func (servicesOnly) AddFile(media.ServiceID, *media.File)   {}
func (servicesOnly) AddEvent(media.ServiceID, *media.Event) {}

func withRig(t *testing.T, formats []string, stations map[int]station.Options, body func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, device: &simulator.Tuner{Clock: clock.Wall{}, Formats: formats, Stations: stations}}
		dial := testkit.ServeInMemory(t, r.device)
		original := client.Transport
		client.Transport = &http.Transport{
			DisableKeepAlives: true,
			DialContext:       func(context.Context, string, string) (net.Conn, error) { return dial(), nil },
		}
		defer func() { client.Transport = original }()
		log := slog.New(slog.DiscardHandler)
		db, err := store.OpenDatabase("", log)
		require.NoError(t, err)
		defer db.Close()
		r.store = cache.NewStore(clock.Wall{}, time.Minute, 1<<30)
		faults := new(fault.Counter)
		r.Manager = NewManager(Config{
			Spec:     "hdhomerun://tuner.test",
			Device:   NewHDHomeRun("tuner.test"),
			Clock:    clock.Wall{},
			Log:      log,
			Faults:   faults,
			Database: db,
			Store:    r.store,
			Wants:    func([]uint32) bool { return true },
			Changed:  func() {},
			Channels: [2]int{14, 22},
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
