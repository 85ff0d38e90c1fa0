package transcode

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

const (
	// firstProbeWait is how long after the start a caller waits for the first probe, so that the first viewer is not
	// told that nothing can be converted.
	firstProbeWait = 3 * time.Second
	// A probe that has failed is repeated after a pause that doubles, within these bounds.
	minProbePause = 5 * time.Second
	maxProbePause = 5 * time.Minute
)

// Prober probes ffmpeg in the background, and again after a failure.
type Prober struct {
	probe func(context.Context) FFmpeg
	clock clock.Clock
	log   *slog.Logger

	startedAt time.Time
	probed    chan struct{} // closed after the first probe
	latest    atomic.Pointer[FFmpeg]
}

// NewProber returns a Prober that knows nothing until it is run.
func NewProber(probe func(context.Context) FFmpeg, c clock.Clock, log *slog.Logger) *Prober {
	p := &Prober{probe: probe, clock: c, log: log, startedAt: c.Now(), probed: make(chan struct{})}
	p.latest.Store(&FFmpeg{Problem: "ffmpeg has not answered yet"})

	return p
}

// Run probes until that succeeds or ctx ends.
func (p *Prober) Run(ctx context.Context) {
	markProbed := sync.OnceFunc(func() { close(p.probed) })
	defer markProbed()

	for pause := minProbePause; ; pause = min(2*pause, maxProbePause) {
		found := p.probe(ctx)
		if ctx.Err() != nil {
			return
		}

		if before := p.latest.Swap(&found); found.hasFailed && found.Problem != before.Problem {
			p.log.Warn("phones may lack sound or picture", "problem", found.Problem)
		}

		markProbed()
		if !found.hasFailed || clock.Sleep(ctx, p.clock, pause) != nil {
			return
		}
	}
}

// Probed returns a channel that is closed once the first probe has ended.
func (p *Prober) Probed() <-chan struct{} { return p.probed }

// FFmpeg returns what the latest probe has found.
func (p *Prober) FFmpeg() *FFmpeg {
	select {
	case <-p.probed:
	default:
		if left := firstProbeWait - p.clock.Now().Sub(p.startedAt); left > 0 {
			select {
			case <-p.probed:
			case <-p.clock.After(left):
			}
		}
	}

	return p.latest.Load()
}
