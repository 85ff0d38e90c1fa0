// Package broadcast plays the built-in station into a live.Store on a manual clock, for tests of what serves it.
package broadcast

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
)

// The services of the demo's lineup. Other lineups begin with the first.
var (
	Pattern = media.ServiceID{BSID: station.BSID, Service: 1}
	Periods = media.ServiceID{BSID: station.BSID, Service: 2}
	MMTP    = media.ServiceID{BSID: station.BSID, Service: 3}
	Locked  = media.ServiceID{BSID: station.BSID, Service: 4}
)

// Start is when the signal begins: 2027-01-15 at 08:00 UTC.
var Start = time.Unix(1.8e9, 0)

// Reception is a station, a receiver and a store.
type Reception struct {
	*live.Store
	Clock    *clock.Manual
	Feed     *live.Feed
	Receiver *receive.Receiver
	Faults   fault.Counter

	// Lose, if set, reports which datagrams do not arrive.
	Lose func(d *udp.Datagram) bool
	// OnFile, OnEvent and OnTable, if set, are given whatever is not media.
	OnFile  func(id media.ServiceID, f *media.File)
	OnEvent func(id media.ServiceID, e *media.Event)
	OnTable func(t *media.Table)

	tb      testing.TB
	station *station.Station
	pending []udp.Datagram
}

// New returns a reception of a lineup, or of the demo's for nil, that keeps depth of each service.
func New(tb testing.TB, lineup station.Lineup, depth time.Duration) *Reception {
	tb.Helper()
	r := &Reception{
		Clock:   clock.NewManual(Start),
		tb:      tb,
		station: station.New(station.Options{Start: Start, Lineup: lineup}),
	}

	r.Store = live.NewStore(r.Clock, depth, 1<<30)
	r.Feed = r.NewFeed("station", r.Clock.Now)
	r.Receiver = receive.New(sink{Feed: r.Feed, reception: r}, &r.Faults)

	return r
}

// Replay puts some datagrams in the place of the station's signal.
func (r *Reception) Replay(datagrams []udp.Datagram) {
	r.station = nil
	r.pending = datagrams
}

// Play lets some time pass, and receives what the station sends in it.
func (r *Reception) Play(d time.Duration) {
	end := r.Clock.Now().Add(d)
	for {
		if len(r.pending) == 0 && r.station != nil {
			r.pending = r.station.NextSecond()
		}

		if len(r.pending) == 0 || !r.pending[0].Time.Before(end) {
			break
		}

		next := &r.pending[0]

		r.pending = r.pending[1:]
		r.advanceTo(next.Time)
		if r.Lose == nil || !r.Lose(next) {
			r.Receiver.Push(next)
		}
	}

	r.advanceTo(end)
	r.Sweep()
}

func (r *Reception) advanceTo(now time.Time) {
	// An input ticks while nothing arrives, too.
	const tick = 100 * time.Millisecond

	for r.Clock.Now().Before(now) {
		r.Clock.Advance(min(tick, now.Sub(r.Clock.Now())))
		r.Receiver.Tick(r.Clock.Now())
	}
}

// End ends the signal, which makes the services' presentations static.
func (r *Reception) End() {
	r.Receiver.Interrupt()
	r.Feed.End()
}

// Window returns a service's window as it is now.
func (r *Reception) Window(id media.ServiceID) *playback.Window {
	return r.window(id, playback.Request{})
}

// LowLatencyWindow returns a service's window for low latency, and has its segments cut from now on.
func (r *Reception) LowLatencyWindow(id media.ServiceID) *playback.Window {
	return r.window(id, playback.Request{Mode: playback.LowLatency, Wait: true})
}

// WindowNow asks for a service's window as a player does, but gives up at once where that would wait.
func (r *Reception) WindowNow(id media.ServiceID, mode playback.Mode) (*playback.Window, error) {
	ctx, cancel := context.WithCancel(r.tb.Context())
	cancel()

	w, err := r.Service(id).Source().Window(ctx, playback.Request{Mode: mode, Wait: true})

	return &w, err
}

func (r *Reception) window(id media.ServiceID, request playback.Request) *playback.Window {
	r.tb.Helper()
	w, err := r.Service(id).Source().Window(r.tb.Context(), request)
	require.NoError(r.tb, err)

	return &w
}

// Run returns the run of the nth stream of a service's first Period.
func (r *Reception) Run(id media.ServiceID, n int) playback.Run {
	w := r.Window(id)
	return w.Run(&w.Periods[0].Streams[n])
}

// Segment returns a test for the packets of one segment of the first ROUTE service. Video has TSI 10.
func Segment(tsi uint32, second int64) func(*udp.Datagram) bool {
	return func(d *udp.Datagram) bool {
		var p lct.Packet
		return d.Dst.Port() == 5001 && p.Parse(d.Payload) == nil && p.TSI == tsi && p.TOI == uint32(Start.Unix()+second)
	}
}

// Database returns a database that keeps nothing on disk.
func Database(tb testing.TB) *store.Database {
	tb.Helper()
	db, err := store.OpenDatabase("", slog.New(slog.DiscardHandler))
	require.NoError(tb, err)

	return db
}

// Renditions returns renditions whose ffmpeg claims to convert some formats. There is no such program to start.
func (r *Reception) Renditions(formats ...string) rendition.Renditions {
	ffmpeg := &transcode.FFmpeg{Formats: formats}
	pool := transcode.NewPool(func() *transcode.FFmpeg { return ffmpeg }, r.Conversions(), 1, clock.Wall{},
		slog.New(slog.DiscardHandler))

	return rendition.Renditions{Pool: pool}
}

type sink struct {
	*live.Feed
	reception *Reception
}

func (s sink) AddFile(id media.ServiceID, f *media.File) {
	if s.reception.OnFile != nil {
		s.reception.OnFile(id, f)
	}
}

func (s sink) AddEvent(id media.ServiceID, e *media.Event) {
	if s.reception.OnEvent != nil {
		s.reception.OnEvent(id, e)
	}
}

func (s sink) AddTable(t *media.Table) {
	s.Feed.AddTable(t)
	if s.reception.OnTable != nil {
		s.reception.OnTable(t)
	}
}
