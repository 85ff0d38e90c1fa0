package gateway

import (
	"context"
	"io"
	"path/filepath"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/mpegts"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/internal/record/pause"
)

// leaseClient stands for a client's address where the holders of the tuners are named.
const leaseClient = "a paused viewer"

// assembleRecordings creates the pause and the library of recordings, where each has a folder.
func (g *Gateway) assembleRecordings() (err error) {
	config := &g.config
	p := &g.components
	if config.PauseDir != "" && config.Pause > config.Timeshift {
		p.Pause = pause.New(pause.Config{
			Clock: config.Clock,
			Dir:   config.PauseDir,
			Depth: config.Pause,
			Quota: config.PauseQuota,
		})

		// After that long, the place at which a viewer paused has left the buffer anyway.
		p.Leases = pause.NewLeases(config.Clock, config.Pause, g.holdLeased)
	}

	if config.RecordingsDir == "" {
		return nil
	}

	dir, err := filepath.Abs(config.RecordingsDir)
	p.Recordings = record.New(record.Config{
		Clock:    config.Clock,
		Log:      config.Log,
		Dir:      dir,
		Database: p.Database,
		Store:    p.Store,
		Guide:    p.Guide,
		Tuners:   recordingTuners{g},
		Export:   g.export,
		Changed:  func() { p.Updates.Changed(events.TopicRecordings) },
	})

	return err
}

func (g *Gateway) startPause(ctx context.Context) {
	if g.components.Pause != nil {
		g.workers.Go(func() { g.components.Pause.Run(ctx) })
		g.workers.Go(func() { g.components.Leases.Run(ctx) })
	}
}

// holdLeased keeps a service tuned and on disk for a viewer who may never come back. It asks as a guest does, so
// the tuner goes to anybody who wants it now.
func (g *Gateway) holdLeased(ctx context.Context, id media.ServiceID) {
	service := g.components.Store.Service(id)
	if service == nil {
		return
	}

	g.components.Pause.Watch(service)
	service.KeepWatched()
	_ = g.wantTuner(access.AsGuest(ctx), id, leaseClient) // a tuner may be free at the next try
}

// export writes a recording as MPEG-TS, which goes on through any change of Period or format. Its conversions give way
// to those of viewers.
func (g *Gateway) export(ctx context.Context, recording *live.Service, out io.Writer) error {
	select {
	case <-g.prober.Probed():
	case <-ctx.Done():
		return ctx.Err()
	}

	renditions := g.components.Renditions
	renditions.Languages = g.components.Settings.Languages()
	return mpegts.WriteFile(access.AsGuest(ctx), out, recording, renditions)
}
