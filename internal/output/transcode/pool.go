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

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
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
	pictureInits map[cache.Run]*media.Init
	pace         pace
	trouble      string
}

// subject is what a job converts: a rendition of sound through all Periods, or one run of the picture.
type subject struct {
	service   *cache.Service
	token     string
	variant   string
	rendition timeline.Rendition
	run       int
}

// job is one conversion, which works forwards from a place. The pool's lock guards the fields that change.
type job struct {
	subject
	ctx    context.Context
	cancel func()
	// nudged tells the job that wanted has moved.
	nudged chan struct{}
	// begun is closed once it has its init segment, and ended once it has stopped. err then says why.
	begun, ended chan struct{}
	err          error

	// next is where in the presentation its next segment starts, and wanted how far it has been asked for.
	next, wanted time.Duration
	used         time.Time
	waiting      int
}

// request is a wish for the conversion of a listed segment, or of the one that is arriving.
type request struct {
	subject
	at time.Duration // in the presentation
	// windowStart is where the window starts.
	windowStart time.Duration
}

// NewPool returns a pool that converts at most limit tracks at once.
func NewPool(ffmpeg func() *FFmpeg, limit int, c clock.Clock, log *slog.Logger) *Pool {
	p := &Pool{FFmpeg: ffmpeg, clock: c, log: log, limit: limit, pictureInits: map[cache.Run]*media.Init{}}
	p.ctx, p.cancel = context.WithCancel(context.Background())

	return p
}

// Init returns the init segment of a run's variant.
func (p *Pool) Init(ctx context.Context, run cache.Run, variant string, start bool) ([]byte, error) {
	source, err := run.Init()
	if err != nil || !p.FFmpeg().Converts(source) {
		return nil, cache.ErrNotFound
	}

	if variant != H264 {
		return p.soundInit(variant, start)
	}

	at, _ := run.Start()
	return p.await(ctx, run, variant, at, start, func(ctx context.Context, j *job) []byte {
		if j != nil {
			select {
			case <-j.begun:
			case <-ctx.Done():
			}
		}

		if init := p.pictureInit(run, nil); init != nil {
			return init.Data
		}

		return nil
	})
}

// Segment returns the conversion of the segment that is listed at a time.
func (p *Pool) Segment(ctx context.Context, run cache.Run, variant string, at uint64, start bool) ([]byte, error) {
	segment, err := run.Segment(ctx, at, start)
	if err != nil || !p.FFmpeg().Converts(segment.Track.Init) {
		return nil, cache.ErrNotFound
	}

	if variant != H264 && segment.Data == nil && start {
		return p.Silence(variant, segment.Track.Init, at, segment.Duration)
	}

	return p.await(ctx, run, variant, at, start, func(ctx context.Context, j *job) []byte {
		return run.Variant(ctx, variant, at, j != nil)
	})
}

// Follow keeps a sound converted from a time of its run on, and waits for nothing.
func (p *Pool) Follow(run cache.Run, variant string, at uint64) error {
	r, err := locate(run, variant, at)
	if err != nil {
		return err
	}

	j, err := p.join(r)
	if err == nil {
		p.leave(j)
	}

	return err
}

// await returns what look gives, starting a job and waiting for it as need be. look waits only if it is given a job.
func (p *Pool) await(
	ctx context.Context,
	run cache.Run,
	variant string,
	at uint64,
	start bool,
	look func(context.Context, *job) []byte,
) ([]byte, error) {
	data := look(ctx, nil)
	r, err := locate(run, variant, at)
	switch {
	case data != nil && start && err == nil:
		p.touch(r)
		return data, nil
	case data != nil:
		return data, nil
	case !start:
		return nil, ErrNotStarted
	case err != nil:
		return nil, err
	}

	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()

	for range maxStarts {
		data, err = p.awaitJob(ctx, r, look)
		if data != nil || errors.Is(err, ErrUnavailable) {
			return data, err
		}
	}

	return nil, errors.Join(ErrUnavailable, err)
}

// awaitJob waits until one job has given what is asked for, or has ended.
func (p *Pool) awaitJob(ctx context.Context, r request, look func(context.Context, *job) []byte) ([]byte, error) {
	j, err := p.join(r)
	if err != nil {
		return nil, err
	}
	defer p.leave(j)

	whileRunning, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(j.ctx, cancel)()

	for {
		hasEnded := whileRunning.Err() != nil
		if data := look(whileRunning, j); data != nil {
			return data, nil
		}

		if ctx.Err() != nil {
			return nil, fmt.Errorf("%w: ffmpeg has not come to it in time", ErrUnavailable)
		}

		if hasEnded {
			<-j.ended
			return nil, j.err
		}
	}
}

// locate finds a time of a run in the presentation.
func locate(run cache.Run, variant string, at uint64) (request, error) {
	w, _ := run.Service.Peek()
	period, stream := streamOfRun(&w, run.ID)
	if stream == nil || w.Token != run.Token || (len(stream.WithGaps) > 0 && at < stream.WithGaps[0].Time) {
		return request{}, cache.ErrNotFound
	}

	r := request{
		subject:     subject{service: run.Service, token: run.Token, variant: variant, rendition: stream.Rendition},
		at:          period.TimeOf(stream, at),
		windowStart: w.Periods[0].Slots[0].Start,
	}

	if variant == H264 {
		r.run = run.ID
	}

	return r, nil
}

func streamOfRun(w *cache.Window, run int) (*timeline.Period, *timeline.Stream) {
	for i := range w.Periods {
		if s := w.Periods[i].Find(func(s *timeline.Stream) bool { return s.Run == run }); s != nil {
			return &w.Periods[i], s
		}
	}

	return nil, nil
}

// touch keeps the job alive that a viewer is following.
func (p *Pool) touch(r request) {
	p.mu.Lock()
	defer p.mu.Unlock()

	for _, j := range p.jobs {
		if j.subject == r.subject && (r.variant != H264 || (j.next-r.at).Abs() <= 2*lookAhead) {
			p.want(j, r.at)
		}
	}
}

func (p *Pool) want(j *job, at time.Duration) {
	j.used = p.clock.Now()
	j.wanted = max(j.wanted, at)
	select {
	case j.nudged <- struct{}{}:
	default:
	}
}

// join returns the job that will come to a request, starting one if the limit allows. The caller must leave it.
func (p *Pool) join(r request) (*job, error) {
	p.mu.Lock()
	defer p.mu.Unlock()

	reach := soundReach
	if r.variant == H264 {
		reach = 2 * lookAhead
	}

	var chosen *job
	for _, j := range p.jobs {
		isBefore := j.subject == r.subject && j.ctx.Err() == nil && j.next <= r.at && r.at-j.next <= reach
		if isBefore && (chosen == nil || j.next > chosen.next) {
			chosen = j
		}
	}

	if chosen == nil {
		if err := p.makeRoom(r.subject); err != nil {
			return nil, err
		}

		chosen = p.launch(r)
	}

	chosen.waiting++
	p.want(chosen, r.at)

	return chosen, nil
}

func (p *Pool) leave(j *job) {
	p.mu.Lock()
	defer p.mu.Unlock()

	j.waiting--
	j.used = p.clock.Now()
}

// makeRoom checks the limit for one more job. A sound that is being converted may always be filled in as well.
func (p *Pool) makeRoom(s subject) error {
	if (s.variant != H264 && p.isRunning(s) && len(p.jobs) < 2*p.limit) || p.running() < p.limit {
		return nil
	}

	p.stopIdle(yieldTime)
	if p.running() >= p.limit {
		return fmt.Errorf("%w: all %d conversions are in use; --max-conversions allows more", ErrUnavailable, p.limit)
	}

	return nil
}

func (p *Pool) isRunning(s subject) bool {
	return slices.ContainsFunc(p.jobs, func(j *job) bool { return j.subject == s && j.ctx.Err() == nil })
}

func (p *Pool) launch(r request) *job {
	j := &job{
		subject: r.subject,
		nudged:  make(chan struct{}, 1),
		begun:   make(chan struct{}),
		ended:   make(chan struct{}),
		next:    r.at,
	}

	j.ctx, j.cancel = context.WithCancel(p.ctx)

	convert := p.convertPicture
	if r.variant != H264 {
		convert = p.convertSound
		j.next = soundStart(r, p.isRunning(r.subject))
	}

	from := j.next
	p.jobs = append(p.jobs, j)
	p.workers.Go(func() {
		defer close(j.ended)
		defer p.remove(j)

		if crash := fault.Catch(func() { j.err = convert(j, from) }); crash != nil {
			p.log.Error("a conversion has crashed; please report this", "error", crash, "stack", string(crash.Stack))
			j.err = crash
		}
	})

	return j
}

func (p *Pool) remove(j *job) {
	p.mu.Lock()
	defer p.mu.Unlock()

	j.cancel()
	p.jobs = slices.DeleteFunc(p.jobs, func(other *job) bool { return other == j })
}

// advance notes where a job's next segment starts, and returns how far it is wanted.
func (p *Pool) advance(j *job, next time.Duration) (wanted time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()

	j.next = max(j.next, next)

	return j.wanted
}

// noteTrouble logs what has gone wrong, and keeps it for the status.
func (p *Pool) noteTrouble(err error) {
	p.log.Warn("a conversion has had trouble", "error", err)

	p.mu.Lock()
	defer p.mu.Unlock()

	p.trouble = fmt.Sprintf("%s: %v", xmldoc.FormatTime(p.clock.Now().Truncate(time.Second)), err)
}

// Trouble returns the latest thing that has gone wrong with a conversion and its time, or "".
func (p *Pool) Trouble() string {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.trouble
}

// running counts each picture job, and each sound however many jobs it has.
func (p *Pool) running() (count int) {
	sounds := map[subject]bool{}
	for _, j := range p.jobs {
		if j.ctx.Err() == nil && (j.variant == H264 || !sounds[j.subject]) {
			count++
			sounds[j.subject] = true
		}
	}

	return count
}

func (p *Pool) stopIdle(idle time.Duration) {
	for _, j := range p.jobs {
		if j.waiting == 0 && p.clock.Now().Sub(j.used) > idle {
			j.cancel()
		}
	}
}

// Running returns the number of conversions.
func (p *Pool) Running() int {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.running()
}

// Sweep stops the jobs that nobody watches, and forgets the runs that have gone.
func (p *Pool) Sweep() {
	for _, run := range p.sweepJobs() {
		if _, err := run.Init(); err != nil {
			p.forgetRun(run)
		}
	}
}

// sweepJobs returns the runs that have an init segment.
func (p *Pool) sweepJobs() []cache.Run {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.stopIdle(idleTime)
	p.pace.rest(p.clock.Now())

	return slices.Collect(maps.Keys(p.pictureInits))
}

func (p *Pool) forgetRun(run cache.Run) {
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
