package transcode

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// subject is what a job converts: a rendition of sound through all Periods, or one run of the picture.
type subject struct {
	token     string
	variant   string
	rendition timeline.Rendition
	run       int
}

// job is one conversion, which works forwards from a place. The pool's lock guards the fields that change.
type job struct {
	subject
	// source is that of the request which has started the job.
	source playback.Source
	ctx    context.Context
	cancel func()
	// nudged tells the job that wanted has moved.
	nudged chan struct{}
	// begun is closed once it has its init segment, and ended once it has stopped. err then says why.
	begun, ended chan struct{}
	err          error

	// next is where in the presentation its next segment starts, and wanted how far it has been asked for.
	next, wanted time.Duration
	// isWantedOnDisk is true if the latest request was for a segment on disk.
	isWantedOnDisk bool
	used           time.Time
	waiting        int
	// usedAtHome and waitingAtHome leave out the pages of other origins.
	usedAtHome    time.Time
	waitingAtHome int
}

// request asks for the conversion of a listed segment, or of the one that is arriving.
type request struct {
	subject
	source playback.Source
	at     time.Duration // in the presentation
	// windowStart is where the window starts.
	windowStart time.Duration
	isGuest     bool
	// isOnDisk is true for a segment that is not in memory. A job on the live window never comes to such a segment.
	isOnDisk bool
}

// trackOf names the job's conversion of a run.
func (j *job) trackOf(run int) converted.Track {
	id := playback.RunID{Token: j.token, Number: run}
	return converted.Track{Run: playback.Run{Source: j.source, ID: id}, Variant: j.variant}
}

// reachOf returns how far ahead of a job a request may be, and still wait for that job. Reading the disk up to the
// request would take longer than starting anew there.
func reachOf(r request) time.Duration {
	switch {
	case r.variant == H264:
		return 2 * lookAhead
	case r.isOnDisk:
		return soundAhead
	}

	return soundReach
}

// touch keeps the job alive that a viewer is following.
func (p *Pool) touch(r request) {
	p.mu.Lock()
	defer p.mu.Unlock()

	for _, j := range p.jobs {
		distance := (j.next - r.at).Abs()
		isNear := distance <= 2*lookAhead || (r.variant != H264 && distance <= 2*soundAhead)
		if j.subject == r.subject && isNear {
			p.want(j, r)
		}
	}
}

// use notes that a request has come to a job, and counts the change in those that wait for it.
func (p *Pool) use(j *job, r request, waiting int) {
	j.used = p.clock.Now()
	j.waiting += waiting
	if !r.isGuest {
		j.usedAtHome = j.used
		j.waitingAtHome += waiting
	}
}

func (p *Pool) want(j *job, r request) {
	p.use(j, r, 0)
	j.wanted = max(j.wanted, r.at)
	j.isWantedOnDisk = r.isOnDisk
	select {
	case j.nudged <- struct{}{}:
	default:
	}
}

// join returns the job that will come to a request, starting one if the limit allows. The caller must leave it.
func (p *Pool) join(r request) (*job, error) {
	p.mu.Lock()
	defer p.mu.Unlock()

	var chosen *job
	for _, j := range p.jobs {
		isBefore := j.subject == r.subject && j.ctx.Err() == nil && j.next <= r.at && r.at-j.next <= reachOf(r)
		hasSegment := j.source == r.source || !r.isOnDisk
		if isBefore && hasSegment && (chosen == nil || j.next > chosen.next) {
			chosen = j
		}
	}

	if chosen == nil {
		if err := p.makeRoom(r); err != nil {
			return nil, err
		}

		chosen = p.launch(r)
	}

	p.use(chosen, r, 1)
	p.want(chosen, r)

	return chosen, nil
}

func (p *Pool) leave(j *job, r request) {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.use(j, r, -1)
}

// makeRoom checks the limit for one more job. A sound that is being converted may always be filled in as well.
func (p *Pool) makeRoom(r request) error {
	// A viewer who skips about in what is on disk leaves jobs behind.
	for _, j := range p.jobs {
		if j.isWantedOnDisk && j.subject == r.subject && j.waiting == 0 && p.clock.Now().Sub(j.used) > yieldTime {
			j.cancel()
		}
	}

	if (r.variant != H264 && p.isRunning(r.subject) && len(p.jobs) < 2*p.limit) || p.running() < p.limit {
		return nil
	}

	// The household takes the place of guests, and of its own viewers who have left. Guests take only that of guests.
	now := p.clock.Now()
	for _, j := range p.jobs {
		givesWay := j.waitingAtHome == 0 && now.Sub(j.usedAtHome) > yieldTime
		if r.isGuest {
			givesWay = j.waiting == 0 && now.Sub(j.used) > yieldTime && now.Sub(j.usedAtHome) > idleTime
		}

		if givesWay && p.running() >= p.limit {
			j.cancel()
		}
	}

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
		source:  r.source,
		nudged:  make(chan struct{}, 1),
		begun:   make(chan struct{}),
		ended:   make(chan struct{}),
		next:    r.at,
		wanted:  r.at,
	}

	j.ctx, j.cancel = context.WithCancel(p.ctx)

	convert := p.convertPicture
	if r.variant != H264 {
		convert = p.convertSound
		j.next = soundStart(r, p.isRunning(r.subject) && !r.isOnDisk)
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

// advance notes where a job's next segment starts.
func (p *Pool) advance(j *job, next time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()

	j.next = max(j.next, next)
}

// wantedOf returns how far a job has been asked for.
func (p *Pool) wantedOf(j *job) time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()

	return j.wanted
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

// nextOf returns where a job's next segment starts.
func (p *Pool) nextOf(j *job) time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()

	return j.next
}
