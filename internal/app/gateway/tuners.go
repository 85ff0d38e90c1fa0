package gateway

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/redact"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

// defaultChannels are the first and last RF channel of television in North America.
var defaultChannels = [2]int{2, 36}

// tunableInput is an input that can be tuned. Each of its frequencies is a sink of its own.
type tunableInput struct {
	*tuner.Manager
	spec   string
	faults fault.Counter
}

// openTunable returns the tunable input that a spec names, or nil if the spec names one that cannot be
// tuned.
func (g *Gateway) openTunable(spec string) (*tunableInput, error) {
	var tunable tuner.Device
	scheme, _, _ := strings.Cut(spec, "://")
	name, isHDHomeRun := tuner.HDHomeRunNamed(context.Background(), spec)
	switch {
	case isHDHomeRun && strings.ContainsAny(name, "@?"):
		return nil, fmt.Errorf(
			"input %s: a tuner takes no password; give it like hdhomerun://192.168.1.20",
			redact.URL(spec),
		)
	case isHDHomeRun && name == "":
		tunable = tuner.NewAnyHDHomeRun(g.components.Settings.TunerHost)
	case isHDHomeRun:
		tunable = tuner.NewHDHomeRun(name)
		if !strings.EqualFold(scheme, "hdhomerun") {
			spec = "hdhomerun://" + name // what a scan has found is stored under that
		}

	case strings.EqualFold(scheme, "udp") && g.config.TuneCommand != "":
		var err error
		tunable, err = tuner.NewCommanded(spec, g.config.TuneCommand)
		if err != nil {
			return nil, err
		}

	default:
		return nil, nil
	}

	d := &tunableInput{spec: spec}
	p := &g.components
	var mu sync.Mutex
	sinks := map[int]*sink{}
	d.Manager = tuner.NewManager(tuner.Config{
		Spec:           spec,
		Device:         tunable,
		Clock:          p.Clock,
		Log:            p.Log,
		Faults:         &d.faults,
		Database:       p.Database,
		Store:          (*cache.Store)(p.Store),
		Wants:          p.Settings.Wants,
		ListsATSC1:     func() bool { return p.Settings.Get().ATSC1Channels },
		KeepsListening: p.Settings.KeepsListening,
		Changed:        func() { p.Updates.Changed(events.TopicScan) },
		Channels:       defaultChannels,
		ChannelList:    g.config.ScanChannels,
		NewReceiver: func(ctx context.Context, channel int, wrap func(receive.Sink) receive.Sink) *receive.Receiver {
			mu.Lock()
			defer mu.Unlock()

			if sinks[channel] == nil {
				sinks[channel] = g.newSink(frequencyName(spec, channel), p.Clock.Now, &d.faults)
			}

			return g.newReceiver(ctx, sinks[channel], wrap(sinks[channel]), p.Clock.Now)
		},
	})

	p.Tuners = append(p.Tuners, d.Manager)
	return d, nil
}

// frequencyName names one frequency of a tunable input, as an input of its own.
func frequencyName(spec string, channel int) string { return fmt.Sprintf("%s RF %d", spec, channel) }

func (d *tunableInput) status() httpapi.InputStatus {
	out := httpapi.InputStatus{Faults: d.faults.Counts()}
	out.Status, out.Tuners = d.Status()
	for _, use := range out.Tuners {
		out.Signal = cmp.Or(out.Signal, use.Signal)
	}

	return out
}

// Scan scans with each device in turn, in place of Run, and returns all services that are then known.
func (g *Gateway) Scan(ctx context.Context, progress func(tuner.Scan)) ([]*media.Service, error) {
	defer g.components.Database.Close()
	defer g.workers.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	for _, d := range g.tunables {
		g.workers.Go(func() { d.Run(ctx) })
		started := false
		for {
			scan := d.Scan()
			if scan.State != "scanning" && scan.Message != "" {
				return nil, fmt.Errorf("%s: %s", d.spec, scan.Message)
			}

			progress(scan)
			if scan.State == "ready" && started {
				break
			}

			if scan.State == "ready" {
				started = d.StartScan() == nil
			}

			if err := clock.Sleep(ctx, g.config.Clock, 100*time.Millisecond); err != nil {
				return nil, err
			}
		}
	}

	return g.components.Store.Services(), nil
}

// Report writes a report on the first device, in place of Run.
func (g *Gateway) Report(ctx context.Context, out io.Writer, channel int) error {
	defer g.components.Database.Close()

	if len(g.tunables) == 0 {
		return tuner.ErrNoReport
	}

	return g.tunables[0].Report(ctx, out, channel, g.config.Version)
}

// wantTuner tunes a service for a client, who must go on asking. It does nothing for a service that needs no tuner.
func (g *Gateway) wantTuner(ctx context.Context, id media.ServiceID, client string) (err error) {
	for _, d := range g.tunables {
		if d.Carries(id) {
			err = d.Want(ctx, id, client)
			if err == nil {
				break
			}
		}
	}

	return err
}

// recordingTuners is the record.Tuners of all devices.
type recordingTuners struct{ *Gateway }

func (t recordingTuners) Record(id media.ServiceID) (err error) {
	for _, d := range t.tunables {
		if d.Carries(id) {
			err = d.Record(id)
			if err == nil {
				break
			}
		}
	}

	return err
}

func (t recordingTuners) Need(id media.ServiceID) (device string, tuners int, tuning string) {
	for _, d := range t.tunables {
		if d.Carries(id) {
			name, count := d.Need(id)
			device += d.spec
			tuning = cmp.Or(tuning, name)
			tuners += count
		}
	}

	return device, tuners, tuning
}
