package pool

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/tuner/hdhomerun"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// unit is a simulated HDHomeRun in the rig's home, with some faults that a test can switch on.
type unit struct {
	*simulator.Tuner
	// host is where it answers, or "" while it is switched off.
	host atomic.Value
	// hasControl makes it answer its control protocol.
	hasControl, refusesRaw, hasWeakPLP atomic.Bool
	// busyChannel is an RF channel for which it says that it is busy.
	busyChannel atomic.Int32
	// requests counts the requests for streams.
	requests atomic.Int32
	// intercept, if set, may answer a request in the unit's place.
	intercept atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
}

func (u *unit) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	if strings.Count(request.URL.Path, "/") > 1 {
		u.requests.Add(1)
	}

	switch intercept := u.intercept.Load(); {
	case intercept != nil && (*intercept)(w, request):
	case strings.Contains(request.URL.Path, fmt.Sprint("/ch", u.busyChannel.Load())):
		simulator.Refusal(http.StatusServiceUnavailable, 803)(w, request)
	case u.hasWeakPLP.Load() && strings.Contains(request.URL.Path, "p1"):
		simulator.Refusal(http.StatusServiceUnavailable, 807)(w, request)
	case u.refusesRaw.Load() && request.URL.Query().Has("format"):
		simulator.Refusal(http.StatusNotFound, 0)(w, request)
	default:
		u.Tuner.ServeHTTP(w, request)
	}
}

// signals returns the unit's open streams without the tuners that they are on.
func (u *unit) signals() (paths []string) {
	for _, stream := range u.Streams() {
		paths = append(paths, stream[strings.LastIndex(stream, "/")+1:])
	}

	slices.Sort(paths)

	return paths
}

// home describes a rig.
type home struct {
	// units answer at a.test, b.test and so on.
	units []*simulator.Tuner
	// names are those of the inputs, with "" for every unit. By default, one input finds every unit.
	names []string
	// prepare, if set, is called before the pool starts.
	prepare func(*rig)
}

// rig is a pool and some simulated units, on pipes and a bubble's clock.
type rig struct {
	*Pool
	t     *testing.T
	units []*unit
	// device is the first unit.
	device  *unit
	network *hdhomerun.Network
	names   []string
	// hasBareSpecs leaves the scheme out of the inputs' specs, as a program that embeds a tuner.Manager may.
	hasBareSpecs               bool
	db                         *store.Database
	store                      *live.Store
	listsATSC1, keepsListening atomic.Bool
	stop                       func()
}

type servicesOnly struct{ *live.Feed }

func (servicesOnly) AddFile(media.ServiceID, *media.File)   {}
func (servicesOnly) AddEvent(media.ServiceID, *media.Event) {}

func withRig(t *testing.T, formats []string, stations map[int]station.Options, body func(*testing.T, *rig)) {
	t.Helper()
	withDevice(t, &simulator.Tuner{Formats: formats, Stations: stations}, body)
}

func withDevice(t *testing.T, device *simulator.Tuner, body func(*testing.T, *rig)) {
	t.Helper()
	withHome(t, home{units: []*simulator.Tuner{device}, names: []string{"a.test"}}, body)
}

func withHome(t *testing.T, h home, body func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, names: h.names}
		if r.names == nil {
			r.names = []string{""}
		}

		r.connect(h.units)

		var err error
		r.db, err = store.OpenDatabase(t.TempDir(), slog.New(slog.DiscardHandler))
		require.NoError(t, err)
		defer r.db.Close()

		if h.prepare != nil {
			h.prepare(r)
		}

		r.start()
		defer func() { r.stop() }()
		body(t, r)
		r.stop()
		r.pass(time.Second)
		for _, u := range r.units {
			require.Empty(t, u.Streams(), "every tuner is freed")
		}
	})
}

// connect puts some units on the rig's network.
func (r *rig) connect(units []*simulator.Tuner) {
	var dialers []func() net.Conn
	for i, simulated := range units {
		simulated.Clock = clock.Wall{}
		simulated.ID = 0x10a0000a + uint32(i)
		u := &unit{Tuner: simulated}
		u.host.Store(fmt.Sprintf("%c.test", 'a'+i))
		r.units = append(r.units, u)
		dialers = append(dialers, testkit.ServeInMemory(r.t, u))
	}

	dial := func(_ context.Context, _, address string) (net.Conn, error) {
		host, port, _ := net.SplitHostPort(address)
		i := slices.IndexFunc(r.units, func(u *unit) bool { return u.host.Load() == host })
		switch {
		case i >= 0 && port != "65001":
			return dialers[i](), nil
		case i < 0 || !r.units[i].hasControl.Load():
			return nil, &net.OpError{Op: "dial", Err: net.ErrClosed}
		}

		ours, theirs := net.Pipe()
		go r.units[i].ServeControl(theirs) // the bubble waits for it

		return ours, nil
	}

	r.device = r.units[0]
	r.network = hdhomerun.NewNetwork(dial, func(context.Context) (hosts []string) {
		for _, u := range r.units {
			if host := u.host.Load().(string); host != "" {
				hosts = append(hosts, host+":80")
			}
		}

		return hosts
	})
}

// start runs a new pool on the rig's database, as a gateway that has just been started would.
func (r *rig) start() {
	require.NoError(r.t, r.db.Flush())
	services := live.NewStore(clock.Wall{}, time.Minute, 1<<30)
	services.Restore(r.db)

	var mu sync.Mutex
	feeds := map[SinkKey]*live.Feed{}
	config := Config{
		Clock:          clock.Wall{},
		Log:            slog.New(slog.DiscardHandler),
		Database:       r.db,
		Store:          services,
		Wants:          func([]uint32) bool { return true },
		Changed:        func() {},
		ListsATSC1:     r.listsATSC1.Load,
		Channels:       []int{14, 15, 16, 17, 18, 19, 20, 21, 22},
		KeepsListening: r.keepsListening.Load,
		NewReceiver: func(_ context.Context, in Input, f SinkKey, wrap WrapSink) *receive.Receiver {
			mu.Lock()
			defer mu.Unlock()

			if feeds[f] == nil {
				feeds[f] = services.NewFeed("tuner", time.Now)
			}

			return receive.New(wrap(servicesOnly{feeds[f]}), in.Faults)
		},
	}

	for _, name := range r.names {
		in := Input{Spec: "hdhomerun://" + name, Finder: r.network.NewFinder(name), Faults: new(fault.Counter)}
		if r.hasBareSpecs {
			in.Spec = name
		}

		config.Inputs = append(config.Inputs, in)
	}

	var running sync.WaitGroup
	ctx, cancel := context.WithCancel(r.t.Context())
	r.store = services
	r.Pool = New(config)
	r.stop = func() {
		cancel()
		running.Wait()
	}

	running.Go(func() { r.Run(ctx) })
	r.pass(time.Second)
}

func (r *rig) restart() {
	r.stop()
	r.start()
}

func (r *rig) status() (input.Status, []Use) {
	first := r.Status()[0]
	return first.Status, first.Uses
}

// serviceOf returns the first service of a station, or the first of a lineup's major number from 64000.
func serviceOf(bsid uint16) media.ServiceID { return media.ServiceID{BSID: bsid, Service: 1} }

// pass moves the bubble's clock.
func (*rig) pass(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}

func (r *rig) scanAll() Scan {
	require.NoError(r.t, r.StartScan(WholeHome))
	for r.Scan().State == "scanning" {
		r.pass(stepInterval)
	}

	return r.Scan()
}

// skipBackgroundScan frees all tuners as if each station's guide had just been collected, which saves minutes of media.
func (r *rig) skipBackgroundScan() {
	r.locked(func() {
		r.background.turn = nil
		for _, c := range r.coverage.frequencies.All() {
			r.background.log(transmitterOf(c)).collectedAt = time.Now()
		}
	})
	r.pass(3 * time.Second)
}

// watch asks for a service as a player does.
func (r *rig) watch(d time.Duration, bsid uint16, client string) {
	r.t.Helper()
	for range d / time.Second {
		require.NoError(r.t, r.Want(r.t.Context(), serviceOf(bsid), client))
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
	allFormats    = []string{"alp-pcap", "ipv4-pcap", "dbg"}
	threeStations = map[int]station.Options{
		14: onAir(1, entry("A", 2)),
		17: onAir(2, entry("B", 3)),
		20: onAir(3, entry("C", 4)),
	}
)
