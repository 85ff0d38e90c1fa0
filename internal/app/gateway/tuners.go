package gateway

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/redact"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/tuner/command"
	"github.com/atsc3gw/atsc3gw/internal/tuner/hdhomerun"
	"github.com/atsc3gw/atsc3gw/internal/tuner/pool"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

// The RF channels of television in North America, which a scan examines unless it is given others.
const (
	firstDefaultChannel = 2
	lastDefaultChannel  = 36
)

// tunableInputs are the inputs that can be tuned, and the one pool that they share.
type tunableInputs struct {
	inputs []pool.Input
	// pool is nil if there are no such inputs.
	pool *pool.Pool
}

// openTunable adds the tunable input that a spec names, and reports false if the spec names one that cannot be tuned.
// A driver for another maker's tuner gets a case here.
func (g *Gateway) openTunable(spec string) (isTunable bool, err error) {
	in := pool.Input{Spec: spec, Faults: new(fault.Counter)}
	network := hdhomerun.LAN()
	scheme, _, _ := strings.Cut(spec, "://")
	name, isHDHomeRun := network.Named(context.Background(), spec)
	switch {
	case isHDHomeRun && strings.ContainsAny(name, "@?"):
		err = fmt.Errorf("input %s: a tuner takes no password; give it like hdhomerun://192.168.1.20", redact.URL(spec))
	case isHDHomeRun && name == "":
		in.Finder = network.NewHomeFinder(g.components.Settings.TunerHost)
	case isHDHomeRun:
		in.Finder = network.NewFinder(name)
		if !strings.EqualFold(scheme, "hdhomerun") {
			in.Spec = "hdhomerun://" + name // earlier releases stored its channels under that
		}

	case strings.EqualFold(scheme, "udp") && g.config.TuneCommand != "":
		in.Finder, err = command.New(spec, g.config.TuneCommand)
	default:
		return false, nil
	}

	isRepeated := slices.ContainsFunc(g.tunables.inputs, func(other pool.Input) bool { return other.Spec == in.Spec })
	if err == nil && !isRepeated {
		g.tunables.inputs = append(g.tunables.inputs, in)
	}

	return true, err
}

// assemblePool creates the pool, once all inputs are open.
func (g *Gateway) assemblePool() {
	if len(g.tunables.inputs) == 0 {
		return
	}

	channels := g.config.ScanChannels
	if channels == nil {
		for channel := firstDefaultChannel; channel <= lastDefaultChannel; channel++ {
			channels = append(channels, channel)
		}
	}

	p := &g.components
	sinks := &frequencySinks{gateway: g, byKey: map[pool.SinkKey]*sink{}}
	g.tunables.pool = pool.New(pool.Config{
		Inputs:         g.tunables.inputs,
		Clock:          p.Clock,
		Log:            p.Log,
		Database:       p.Database,
		Store:          p.Store,
		NewReceiver:    sinks.newReceiver,
		Wants:          p.Settings.Wants,
		ListsATSC1:     func() bool { return p.Settings.Get().ATSC1Channels },
		KeepsListening: p.Settings.KeepsListening,
		Changed:        func() { p.Updates.Changed(events.TopicScan) },
		Channels:       channels,
	})

	p.Tuners = []*tuner.Manager{(*tuner.Manager)(g.tunables.pool)}
}

// frequencySinks gives each RF channel a sink of its own, which is named after the first input to tune that channel.
type frequencySinks struct {
	gateway *Gateway
	mu      sync.Mutex
	byKey   map[pool.SinkKey]*sink
}

func (f *frequencySinks) newReceiver(
	ctx context.Context,
	from pool.Input,
	key pool.SinkKey,
	wrap pool.WrapSink,
) *receive.Receiver {
	f.mu.Lock()
	defer f.mu.Unlock()

	g := f.gateway
	if f.byKey[key] == nil {
		f.byKey[key] = g.newSink(frequencyName(from.Spec, key.Channel), g.config.Clock.Now, from.Faults)
	}

	// The faults count for the input that is receiving now.
	signal := *f.byKey[key]
	signal.faults = from.Faults

	return g.newReceiver(ctx, &signal, wrap(&signal), g.config.Clock.Now)
}

// frequencyName names one frequency of a tunable input, as an input of its own.
func frequencyName(spec string, channel int) string { return fmt.Sprintf("%s RF %d", spec, channel) }

func (t *tunableInputs) statuses() (statuses []httpapi.InputStatus) {
	if t.pool == nil {
		return nil
	}

	for i, in := range t.pool.Status() {
		status := httpapi.InputStatus{Status: in.Status, Tuners: in.Uses, Faults: t.inputs[i].Faults.Counts()}
		for _, use := range in.Uses {
			status.Signal = cmp.Or(status.Signal, use.Signal)
		}

		statuses = append(statuses, status)
	}

	return statuses
}

// Scan scans with all devices, in place of Run, and returns all services that are then known.
func (g *Gateway) Scan(ctx context.Context, progress func(tuner.Scan)) ([]*media.Service, error) {
	const pollInterval = 100 * time.Millisecond

	defer g.components.Database.Close()
	defer g.workers.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	tuners := g.tunables.pool
	if tuners == nil {
		return g.components.Store.Services(), nil
	}

	g.workers.Go(func() { tuners.Run(ctx) })
	for hasStarted := false; clock.Sleep(ctx, g.config.Clock, pollInterval) == nil; {
		scan := tuners.Scan()
		if scan.State != pool.StateScanning && scan.Message != "" {
			return nil, fmt.Errorf("%s: %s", g.tunables.inputs[0].Spec, scan.Message)
		}

		progress(scan)
		if scan.State == pool.StateReady && hasStarted {
			return g.components.Store.Services(), nil
		}

		if scan.State == pool.StateReady {
			hasStarted = tuners.StartScan(pool.FoundDevices) == nil
		}
	}

	return nil, ctx.Err()
}

// Report writes a report on the first device, in place of Run.
func (g *Gateway) Report(ctx context.Context, out io.Writer, channel int) error {
	defer g.components.Database.Close()

	if g.tunables.pool == nil {
		return pool.ErrNoReport
	}

	return g.tunables.pool.Report(ctx, out, channel, g.config.Version)
}

// wantTuner tunes a service for a client, who must go on asking. It does nothing for a service that needs no tuner.
func (g *Gateway) wantTuner(ctx context.Context, id media.ServiceID, client string) error {
	if g.tunables.pool == nil {
		return nil
	}

	return g.tunables.pool.Want(ctx, id, client)
}

// recordingTuners is the pool as record.Tuners. The library is made before the inputs are open, and so before the pool.
type recordingTuners struct{ *Gateway }

func (t recordingTuners) Record(b booking.Booking) error {
	if t.tunables.pool == nil {
		return nil
	}

	return t.tunables.pool.Record(b)
}

func (t recordingTuners) Release(id string) {
	if t.tunables.pool != nil {
		t.tunables.pool.Release(id)
	}
}

func (t recordingTuners) Conflicts(bookings []booking.Booking) []booking.Conflict {
	if t.tunables.pool == nil {
		return nil
	}

	return t.tunables.pool.Conflicts(bookings)
}
