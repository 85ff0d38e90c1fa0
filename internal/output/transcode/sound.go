package transcode

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// soundReach is how far ahead of a job a request may be, and still wait for that job. ffmpeg converts sound dozens
	// of times faster than sound plays.
	soundReach = 10 * time.Minute
	// reachBack is how far before the first request a sound is converted at once. The rest is filled in when it
	// is asked for.
	reachBack = 8 * time.Second
	// soundAhead is how far a job goes beyond what has been asked for. A recording may have hours before the job.
	soundAhead = 30 * time.Second
	// preroll is more than the time between two I-frames of AC-4.
	preroll = 4 * time.Second
	// lineStart keeps an encoder's priming from falling before time zero.
	lineStart = 2 * time.Second
	// maxBacklog is how much sound ffmpeg may have been given and not have returned.
	maxBacklog = 20 * time.Second
	// pipelineDepth is more than ffmpeg holds back until it is given more.
	pipelineDepth = 500 * time.Millisecond
	// settleTime is how long ffmpeg gets to return the rest when the sound has stopped, or while it gives nothing.
	settleTime = time.Second
)

// soundStart returns where a job begins. The first is for the viewer, and a second fills in all before.
func soundStart(r request, isSecond bool) time.Duration {
	if isSecond {
		return min(r.at, max(r.windowStart-preroll, r.at-soundReach))
	}

	return r.at - reachBack
}

// soundJob converts one rendition. All its segments go through one decoder on one unbroken line of time, whatever
// their Periods, so that it need not wait for an I-frame again.
type soundJob struct {
	*job
	pool *Pool
	assembler
	input   *media.Init
	process *process

	// from is where in the presentation it begins to publish.
	from time.Duration
	// reading is the segment that was fed last.
	reading *reading
	// line is how far ffmpeg's line of time has come, in the source's ticks.
	line int64
	// history holds the latest input, for a process that takes the place of another.
	history []piece

	// awaitsIFrame is true while the decoder has had nothing that it can begin with.
	awaitsIFrame bool
	// hasStopped is true if the source has a gap after what has been fed.
	hasStopped bool
	// isAhead is true while it waits for its viewer, and not for the source.
	isAhead bool
	// failures counts the processes in a row that gave nothing.
	failures int
}

// reading is how far a listed segment has been fed.
type reading struct {
	*target
	init *media.Init
	// shift takes its ticks to the line, and fedUntil is in them.
	shift, fedUntil int64
}

// piece is some input, and where on the line it ends, in samples.
type piece struct {
	data []byte
	end  int64
}

func (p *Pool) convertSound(j *job, from time.Duration) error {
	silence, err := p.silence(j.variant, true)
	if err != nil {
		return err
	}

	s := &soundJob{job: j, pool: p, from: from}
	s.assembler = assembler{
		cache:    p.Converted,
		silence:  silence,
		cursor:   media.Ticks(lineStart, SampleRate),
		finished: func(t *target) { p.advance(j, t.end-maxSeam) },
	}
	defer s.stopProcess()

	return s.follow()
}

// follow feeds ffmpeg as the window grows, until the job is stopped or has nothing more to do.
func (s *soundJob) follow() error {
	var changed <-chan struct{}

	quiet := s.pool.clock.After(hangTime)
	for s.ctx.Err() == nil {
		if changed == nil && s.backlog() < maxBacklog/2 {
			var err error
			fedBefore := s.backlog()
			changed, err = s.feed()
			if err != nil {
				return err
			}

			if fedBefore <= pipelineDepth {
				quiet = s.pool.clock.After(s.patience())
			}
		}

		if s.process == nil {
			return nil
		}

		select {
		case <-s.ctx.Done():
		case <-changed:
			changed = nil
		case <-s.nudged:
			if s.isAhead {
				changed = nil
			}
		case o, running := <-s.process.output:
			if !running && s.process.err == nil && s.process.isEnded {
				s.finishAll()
				return nil
			}

			if err := s.take(o, running); err != nil {
				return err
			}

			quiet = s.pool.clock.After(s.patience())

		case <-quiet:
			if err := s.giveUpWaiting(); err != nil {
				return err
			}

			quiet = s.pool.clock.After(s.patience())
		}
	}

	return nil
}

func (s *soundJob) lineInSamples() int64 {
	if s.input == nil {
		return s.cursor
	}

	return inSamples(s.line, s.input.Timescale)
}

// backlog returns how much has been fed that has not come back.
func (s *soundJob) backlog() time.Duration {
	return media.Duration(s.lineInSamples()-s.cursor, SampleRate)
}

// patience returns how long ffmpeg may now be quiet.
func (s *soundJob) patience() time.Duration {
	if s.failures > 1 || (s.hasStopped && s.backlog() <= pipelineDepth) {
		return settleTime
	}

	return hangTime
}

// take takes the process's output, or replaces a process that has crashed.
func (s *soundJob) take(o output, running bool) error {
	if !running {
		return s.replaceProcess(cmp.Or(s.process.err, io.ErrUnexpectedEOF))
	}

	for _, frame := range o.samples {
		if frame.end() > s.cursor {
			s.failures = 0
		}

		s.add(frame)
	}

	s.publishReady()

	return nil
}

// giveUpWaiting deals with a process that has been quiet for too long.
func (s *soundJob) giveUpWaiting() error {
	isOwed := s.backlog() > pipelineDepth || s.process.isEnded
	if s.isAhead && !isOwed {
		return nil
	}

	if isOwed && (s.failures == 0 || s.process.isEnded) {
		return s.replaceProcess(errHung)
	}

	// ffmpeg holds the last frames back until more input comes, or ffmpeg can decode no frame.
	if isOwed {
		s.failures = 2
	}

	s.finishAll()

	return nil
}

// replaceProcess gives the latest input to a new process. If one has failed on that before, it is silence.
func (s *soundJob) replaceProcess(cause error) error {
	if s.ctx.Err() != nil {
		return nil //nolint:nilerr // the job has been stopped
	}

	s.pool.noteTrouble(cause)
	hadEnded := s.process.isEnded
	s.stopProcess()

	s.failures++
	if s.failures > 1 {
		s.finishSilently()
	}

	if s.failures > maxStarts && clock.Sleep(s.ctx, s.pool.clock, settleTime) != nil {
		return nil //nolint:nilerr // the job has been stopped
	}

	if hadEnded && len(s.history) == 0 {
		s.finishAll()
		return nil
	}

	if err := s.startProcess(); err != nil {
		return err
	}

	for _, p := range s.history {
		s.process.send(p.data)
	}

	if hadEnded {
		s.process.end()
	}

	return nil
}

// finishSilently gives up the segment that is being put together, and all input up to its end.
func (s *soundJob) finishSilently() {
	until := s.lineInSamples()
	if len(s.targets) > 0 {
		until = min(until, s.targets[0].to)
	}

	s.fillUntil(until)
	s.history = slices.DeleteFunc(s.history, func(p piece) bool {
		return p.end <= until+int64(s.silence.frame.Duration)
	})
}

func (s *soundJob) startProcess() (err error) {
	level := LevelPhone
	if s.pool.Level != nil {
		level = s.pool.Level()
	}

	s.process, err = s.pool.FFmpeg().start(s.ctx, soundArgs(s.input, s.variant, level))
	if err != nil {
		return errors.Join(ErrUnavailable, err)
	}

	s.process.send(s.input.Clean(s.input.Data))

	return nil
}

func (s *soundJob) stopProcess() {
	if s.process != nil {
		s.process.stop()
		s.process = nil
	}
}
