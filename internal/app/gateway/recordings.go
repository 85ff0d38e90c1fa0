package gateway

import (
	"context"
	"io"
	"path/filepath"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/mpegts"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
	"github.com/atsc3gw/atsc3gw/internal/session"
)

// assemblePlayback creates what every server plays channels through, with time-shift buffers where they have a folder.
func (g *Gateway) assemblePlayback() {
	config := &g.config
	p := &g.components
	p.Lineup = &session.Lineup{
		Store:   p.Store,
		Guide:   p.Guide,
		Numbers: p.Numbers,
		FFmpeg:  func() *transcode.FFmpeg { return p.Renditions.Pool.FFmpeg() },
	}

	p.Channels = &session.Channels{
		Store:    p.Store,
		Tune:     g.wantTuner,
		Switched: func() { p.Updates.Changed(events.TopicWatching) },
	}

	if config.PauseDir == "" || config.Pause <= config.Timeshift {
		return
	}

	p.TimeShift = timeshift.New(timeshift.Config{
		Clock: config.Clock,
		Dir:   config.PauseDir,
		Depth: config.Pause,
		Quota: config.PauseQuota,
	})
	p.Channels.TimeShift = p.TimeShift

	// After that long, the place at which a viewer paused has left the buffer anyway.
	p.Leases = timeshift.NewLeases(config.Clock, config.Pause, p.Channels.HoldLeased)
}

// assembleRecordings creates the library of recordings, where that has a folder.
func (g *Gateway) assembleRecordings() (err error) {
	config := &g.config
	p := &g.components
	if config.RecordingsDir == "" {
		return nil
	}

	dir, err := filepath.Abs(config.RecordingsDir)
	p.Recordings = record.New(record.Config{
		Clock:     config.Clock,
		Log:       config.Log,
		Dir:       dir,
		Database:  p.Database,
		Store:     p.Store,
		Guide:     p.Guide,
		Tuners:    recordingTuners{g},
		TimeShift: p.TimeShift,
		Export:    g.export,
		Changed:   func() { p.Updates.Changed(events.TopicRecordings) },
	})

	return err
}

func (g *Gateway) startTimeShift(ctx context.Context) {
	if g.components.TimeShift != nil {
		g.workers.Go(func() { g.components.TimeShift.Run(ctx) })
		g.workers.Go(func() { g.components.Leases.Run(ctx) })
	}
}

// export writes a recording as MPEG-TS, which goes on through any change of Period or format. Its conversions give way
// to those of viewers.
func (g *Gateway) export(ctx context.Context, r *record.Recording, source playback.Source, out io.Writer) error {
	select {
	case <-g.prober.Probed():
	case <-ctx.Done():
		return ctx.Err()
	}

	renditions := g.components.Renditions
	renditions.Languages = g.components.Settings.Languages()
	title := mpegts.Title{Service: r.Service, Name: r.Channel}

	return mpegts.WriteFile(access.AsGuest(ctx), out, title, source, renditions)
}
