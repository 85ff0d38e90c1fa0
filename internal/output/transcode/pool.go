package transcode

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// idleTime is how long a process outlives the last request. After yieldTime it gives way to another.
	idleTime  = 20 * time.Second
	yieldTime = 4 * time.Second
	maxWait   = 30 * time.Second
	// maxStarts is how often one request starts a process that then dies.
	maxStarts = 3
	// lookAhead is how far beyond the latest request a process works.
	lookAhead = 6 * time.Second
	// retention is how much of a track stays converted, around the latest segment.
	retention = 45 * time.Second
)

var (
	// ErrUnavailable reports a conversion that cannot be had now.
	ErrUnavailable = errors.New("the track cannot be converted")
	// ErrNotStarted is the answer for one who may not start a conversion.
	ErrNotStarted = errors.New("the conversion has not been started")
)

// Pool runs one process for each track that somebody is watching converted.
type Pool struct {
	// FFmpeg waits until the probe is done.
	FFmpeg func() *FFmpeg
	clock  clock.Clock
	log    *slog.Logger
	limit  int

	mu      sync.Mutex
	jobs    map[cache.Run]*job
	changed chan struct{}
}

// job is the conversion of one run. The pool's lock guards it and its process.
type job struct {
	run    cache.Run
	source *media.Init

	init     []byte
	segments map[uint64][]byte // nil where the decoder gave nothing
	process  *process
	failure  error

	wanted  uint64
	used    time.Time
	waiting int
}

// NewPool returns a pool of at most limit processes.
func NewPool(ffmpeg func() *FFmpeg, limit int, c clock.Clock, log *slog.Logger) *Pool {
	return &Pool{
		FFmpeg:  ffmpeg,
		clock:   c,
		log:     log,
		limit:   limit,
		jobs:    map[cache.Run]*job{},
		changed: make(chan struct{}),
	}
}

// Init returns the init segment of a converted run.
func (p *Pool) Init(ctx context.Context, run cache.Run, start bool) ([]byte, error) {
	at, err := run.Start()
	if err != nil {
		return nil, err
	}

	return p.await(ctx, run, at, start, true)
}

// Segment returns the conversion of the segment that is listed at a time.
func (p *Pool) Segment(ctx context.Context, run cache.Run, at uint64, start bool) ([]byte, error) {
	if _, err := run.Segment(ctx, at, start); err != nil {
		return nil, err
	}

	return p.await(ctx, run, at, start, false)
}

func (p *Pool) await(ctx context.Context, run cache.Run, at uint64, start, wantsInit bool) ([]byte, error) {
	source, err := run.Init()
	if err != nil || !p.FFmpeg().Converts(source) {
		return nil, cache.ErrNotFound
	}

	timeout := p.clock.After(maxWait)
	p.mu.Lock()
	defer p.mu.Unlock()

	j := p.jobs[run]
	if j == nil {
		j = &job{run: run, source: source, segments: map[uint64][]byte{}}
		p.jobs[run] = j
	}

	if start {
		j.used = p.clock.Now()
		j.wanted = max(j.wanted, at)
		p.notify()
	}

	starts := 0
	for {
		data, done := j.segments[at]
		if wantsInit {
			data = j.init
			done = j.init != nil
		}

		running := j.process != nil && (wantsInit || j.reaches(at))
		switch {
		case done && data == nil:
			return nil, fmt.Errorf("%w: ffmpeg decoded nothing of this segment", ErrUnavailable)
		case done:
			return data, nil
		case !start:
			return nil, ErrNotStarted
		case !running && starts == maxStarts:
			return nil, errors.Join(ErrUnavailable, j.failure)
		case !running:
			if err := p.start(j, at); err != nil {
				return nil, err
			}
			starts++
		}

		if err := p.wait(ctx, j, timeout); err != nil {
			return nil, err
		}
	}
}

// reaches does not let one viewer who skips ahead take the process from another.
func (j *job) reaches(at uint64) bool {
	return at >= j.process.next && (at-j.process.next <= j.ticks(2*lookAhead) || j.waiting > 0)
}

func (j *job) ticks(d time.Duration) uint64 { return uint64(media.Ticks(d, j.source.Timescale)) }

func (p *Pool) wait(ctx context.Context, j *job, timeout <-chan time.Time) (err error) {
	changed := p.changed
	j.waiting++
	p.mu.Unlock()
	select {
	case <-changed:
	case <-timeout:
		err = fmt.Errorf("%w: ffmpeg took more than %v", ErrUnavailable, maxWait)
	case <-ctx.Done():
		err = errors.Join(ErrUnavailable, ctx.Err())
	}

	p.mu.Lock()
	j.waiting--
	j.used = p.clock.Now()
	return err
}

func (p *Pool) notify() {
	close(p.changed)
	p.changed = make(chan struct{})
}

func (p *Pool) start(j *job, at uint64) (err error) {
	j.stop()
	if j.waiting == 0 {
		j.wanted = at
	}

	if p.running() >= p.limit {
		p.stopIdle(yieldTime)
	}

	if p.running() >= p.limit {
		return fmt.Errorf("%w: all %d conversions are in use; --max-conversions allows more", ErrUnavailable, p.limit)
	}

	j.process, err = p.launch(j, at)
	if err != nil {
		return errors.Join(ErrUnavailable, err)
	}

	return nil
}

func (j *job) stop() {
	if j.process != nil {
		j.process.cancel()
		j.process = nil
	}
}

func (p *Pool) running() (count int) {
	for _, j := range p.jobs {
		if j.process != nil {
			count++
		}
	}

	return count
}

func (p *Pool) stopIdle(idle time.Duration) {
	for _, j := range p.jobs {
		if j.waiting == 0 && p.clock.Now().Sub(j.used) > idle {
			j.stop()
		}
	}
}

// Running returns the number of processes.
func (p *Pool) Running() int {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.running()
}

// Sweep stops the processes that nobody watches, and frees what they made.
func (p *Pool) Sweep() {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.stopIdle(idleTime)
	maps.DeleteFunc(p.jobs, func(_ cache.Run, j *job) bool {
		return j.process == nil && j.waiting == 0 && p.clock.Now().Sub(j.used) > retention
	})
}

// Close stops all processes.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.limit = 0
	for _, j := range p.jobs {
		j.stop()
	}
}
