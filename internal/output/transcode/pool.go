package transcode

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	// idleTime is how long a job outlives the last request. After yieldTime it gives way to another.
	idleTime  = 20 * time.Second
	yieldTime = 4 * time.Second
	maxWait   = 30 * time.Second
	// maxStarts is how often one request starts a job that then ends without its segment.
	maxStarts = 4
	// hangTime is how long ffmpeg may give nothing for what it has been given.
	hangTime = 8 * time.Second
)

var (
	// ErrUnavailable reports a conversion that cannot be had now.
	ErrUnavailable = errors.New("the track cannot be converted")
	// ErrNotStarted reports a conversion that is not running, to a caller who may not start it.
	ErrNotStarted = errors.New("the conversion has not been started")

	errHung = fmt.Errorf("ffmpeg gave nothing for %v, and was replaced", hangTime)
)

// Pool runs the conversions of the tracks that somebody is watching.
type Pool struct {
	// FFmpeg returns the installed ffmpeg.
	FFmpeg func() *FFmpeg
	// Level, if set, returns how loud converted sound is to be.
	Level func() Level
	// Converted holds what the jobs have made.
	Converted *converted.Cache

	clock clock.Clock
	log   *slog.Logger
	// ctx ends when the pool is closed.
	ctx     context.Context
	cancel  func()
	workers sync.WaitGroup

	silences silences

	mu    sync.Mutex
	limit int
	jobs  []*job
	// pictureInits holds the init segment that each run's converted picture was first given.
	pictureInits map[playback.RunID]pictureInit
	pace         pace
	// trouble is the latest hang, crash or loss of quality.
	trouble   error
	troubleAt time.Time
}

// NewPool returns a pool that converts at most limit tracks at once.
func NewPool(ffmpeg func() *FFmpeg, cache *converted.Cache, limit int, c clock.Clock, log *slog.Logger) *Pool {
	p := &Pool{
		FFmpeg:       ffmpeg,
		Converted:    cache,
		clock:        c,
		log:          log,
		limit:        limit,
		pictureInits: map[playback.RunID]pictureInit{},
	}

	p.ctx, p.cancel = context.WithCancel(context.Background())

	return p
}

// Init returns the init segment of a run's variant.
func (p *Pool) Init(ctx context.Context, run playback.Run, variant string, start bool) ([]byte, error) {
	source, err := run.Init()
	if err != nil || !p.FFmpeg().Converts(source) {
		return nil, fault.ErrNotFound
	}

	if variant != H264 {
		return p.soundInit(variant, start)
	}

	var init *media.Init
	at, _ := run.Start()
	err = p.await(ctx, run, variant, at, start, func(ctx context.Context, j *job) bool {
		if j != nil {
			select {
			case <-j.begun:
			case <-ctx.Done():
			}
		}

		init = p.initOfPicture(run, nil)

		return init != nil
	})
	if err != nil {
		return nil, err
	}

	return init.Data, nil
}

// Segment returns the conversion of the segment that is listed at a time.
func (p *Pool) Segment(ctx context.Context, run playback.Run, variant string, at uint64, start bool) ([]byte, error) {
	segment, err := run.Segment(ctx, at, start)
	if err != nil {
		return nil, err
	}

	if !p.FFmpeg().Converts(segment.Track.Init) {
		return nil, fault.ErrNotFound
	}

	if variant != H264 && segment.Data == nil && start {
		return p.Silence(variant, segment.Track.Init, at, segment.Duration)
	}

	var data []byte
	track := converted.Track{Run: run, Variant: variant}
	err = p.await(ctx, run, variant, at, start, func(ctx context.Context, j *job) bool {
		if j == nil {
			data = p.Converted.Segment(track, at)
		} else {
			data = p.Converted.AwaitSegment(ctx, track, at)
		}

		return data != nil
	})

	return data, err
}

// Follow keeps a sound converted from a time of its run on, and waits for nothing.
func (p *Pool) Follow(ctx context.Context, run playback.Run, variant string, at uint64) error {
	r, err := locate(ctx, run, variant, at)
	if err != nil {
		return err
	}

	j, err := p.join(r)
	if err == nil {
		p.leave(j, r)
	}

	return err
}

// noteTrouble logs what has gone wrong, and keeps it for the status.
func (p *Pool) noteTrouble(err error) {
	p.log.Warn("a conversion has had trouble", "error", err)

	p.mu.Lock()
	defer p.mu.Unlock()

	p.trouble = err
	p.troubleAt = p.clock.Now()
}

// LatestTrouble returns the latest thing that has gone wrong with a conversion and its time, or nil.
func (p *Pool) LatestTrouble() (at time.Time, trouble error) {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.troubleAt, p.trouble
}

// Trouble is LatestTrouble as the status has it, or "".
func (p *Pool) Trouble() string {
	at, trouble := p.LatestTrouble()
	if trouble == nil {
		return ""
	}

	return fmt.Sprintf("%s: %v", xmldoc.FormatTime(at.Truncate(time.Second)), trouble)
}

// Running returns the number of conversions.
func (p *Pool) Running() int {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.running()
}

// Sweep stops the jobs that nobody watches, and forgets the runs that have gone.
func (p *Pool) Sweep() {
	for _, known := range p.sweepJobs() {
		if _, err := known.run.Init(); err != nil {
			p.forgetRun(known.run.ID)
		}
	}
}

// sweepJobs returns the init segments of the converted pictures.
func (p *Pool) sweepJobs() []pictureInit {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.stopIdle(idleTime)
	p.pace.rest(p.clock.Now())

	return slices.Collect(maps.Values(p.pictureInits))
}

func (p *Pool) forgetRun(run playback.RunID) {
	p.mu.Lock()
	defer p.mu.Unlock()

	delete(p.pictureInits, run)
}

// Close stops all jobs and waits for them.
func (p *Pool) Close() {
	p.refuseMore()
	p.cancel()
	p.workers.Wait()
}

func (p *Pool) refuseMore() {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.limit = 0
}
