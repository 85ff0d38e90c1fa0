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
	// ErrNotStarted reports a conversion that is not running, to a caller who may not start it.
	ErrNotStarted = errors.New("the conversion has not been started")
)

// Pool runs one process for each track that somebody is watching converted.
type Pool struct {
	// FFmpeg returns the installed ffmpeg. It waits until the probe is done.
	FFmpeg func() *FFmpeg
	clock  clock.Clock
	log    *slog.Logger
	limit  int

	// pipes holds the goroutines that feed and read the processes.
	pipes sync.WaitGroup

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

	return p.await(ctx, &request{run: run, at: at, mayStart: start, wantsInit: true})
}

// Segment returns the conversion of the segment that is listed at a time.
func (p *Pool) Segment(ctx context.Context, run cache.Run, at uint64, start bool) ([]byte, error) {
	if _, err := run.Segment(ctx, at, start); err != nil {
		return nil, err
	}

	return p.await(ctx, &request{run: run, at: at, mayStart: start})
}

// await returns what a request asks for, starting ffmpeg and waiting for it as need be.
func (p *Pool) await(ctx context.Context, r *request) ([]byte, error) {
	source, err := r.run.Init()
	if err != nil || !p.FFmpeg().Converts(source) {
		return nil, cache.ErrNotFound
	}

	timeout := p.clock.After(maxWait)
	for {
		data, changed, err := p.attempt(r, source)
		if changed == nil {
			return data, err
		}

		if err := wait(ctx, changed, timeout); err != nil {
			p.giveUp(r)
			return nil, err
		}
	}
}

// join gives a request the job of its run, and tells that job how far it is wanted.
func (p *Pool) join(r *request, source *media.Init) {
	if p.jobs[r.run] == nil {
		p.jobs[r.run] = &job{run: r.run, source: source, segments: map[uint64][]byte{}}
	}

	r.job = p.jobs[r.run]
	if r.mayStart {
		r.job.used = p.clock.Now()
		r.job.wanted = max(r.job.wanted, r.at)
		p.notify()
	}
}

// attempt answers a request, or else counts it as waiting and returns a channel to wait on.
func (p *Pool) attempt(r *request, source *media.Init) (data []byte, changed <-chan struct{}, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()

	if r.job == nil {
		p.join(r, source)
	} else {
		p.stopWaiting(r.job)
	}

	j := r.job
	data, done := j.segments[r.at]
	if r.wantsInit {
		data = j.init
		done = j.init != nil
	}

	running := j.process != nil && (r.wantsInit || j.reaches(r.at))
	switch {
	case done && data == nil:
		return nil, nil, fmt.Errorf("%w: ffmpeg decoded nothing of this segment", ErrUnavailable)
	case done:
		return data, nil, nil
	case !r.mayStart:
		return nil, nil, ErrNotStarted
	case !running && r.starts == maxStarts:
		return nil, nil, errors.Join(ErrUnavailable, j.failure)
	case !running:
		if err := p.start(j, r.at); err != nil {
			return nil, nil, err
		}

		r.starts++
	}

	j.waiting++

	return nil, p.changed, nil
}

// reaches reports whether the running process will come to a segment. A viewer who skips far ahead
// restarts it only if no other is waiting.
func (j *job) reaches(at uint64) bool {
	return at >= j.process.next && (at-j.process.next <= j.ticks(2*lookAhead) || j.waiting > 0)
}

func (j *job) ticks(d time.Duration) uint64 { return uint64(media.Ticks(d, j.source.Timescale)) }

func wait(ctx context.Context, changed <-chan struct{}, timeout <-chan time.Time) error {
	select {
	case <-changed:
		return nil
	case <-timeout:
		return fmt.Errorf("%w: ffmpeg took more than %v", ErrUnavailable, maxWait)
	case <-ctx.Done():
		return errors.Join(ErrUnavailable, ctx.Err())
	}
}

func (p *Pool) stopWaiting(j *job) {
	j.waiting--
	j.used = p.clock.Now()
}

func (p *Pool) giveUp(r *request) {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.stopWaiting(r.job)
}

func (p *Pool) notify() {
	close(p.changed)
	p.changed = make(chan struct{})
}

// start replaces a job's process by one that begins at a time, if the limit allows.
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

// Close stops all processes and waits for them.
func (p *Pool) Close() {
	p.stopAll()
	p.pipes.Wait()
}

func (p *Pool) stopAll() {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.limit = 0
	for _, j := range p.jobs {
		j.stop()
	}
}

// request is one caller's wish for the init segment or a segment of a converted run.
type request struct {
	run       cache.Run
	at        uint64
	wantsInit bool
	// mayStart is false for a caller who only looks.
	mayStart bool

	job    *job // nil until the first attempt
	starts int
}
