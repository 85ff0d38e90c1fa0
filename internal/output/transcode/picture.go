package transcode

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	// lookAhead is how far beyond the latest request the picture is converted.
	lookAhead = 6 * time.Second
	// minFed is how many segments ffmpeg must have, since it gives up the end of one only after some that follow.
	minFed = 3
	// maxPrerollSegments is how far back a key frame is looked for.
	maxPrerollSegments = 8
	// maxPrerollTime is more than those segments last.
	maxPrerollTime = 20 * time.Second
	// reorderMargin is more than any picture is shown before its decode time.
	reorderMargin = 500 * time.Millisecond
	// tolerance is for the rounding between timescales.
	tolerance = 2 * time.Millisecond
)

// pictureJob converts one run from a place on, for as long as each segment starts with a key frame. ffmpeg's
// output is cut again at the starts of the source's segments, so that both are listed under the same times.
type pictureJob struct {
	*job
	pool    *Pool
	track   converted.Track
	init    *media.Init
	picture picture
	process *process
	// origin is the source time that ffmpeg sees as zero. Its muxer mishandles times since 1970.
	origin time.Duration

	// fed holds the segments that ffmpeg has and that are not finished. lastFed is the time of the latest of all.
	fed     []fedSegment
	lastFed uint64

	// output is the init segment that ffmpeg has made, and served the one that viewers of the run have.
	output, served *media.Init
	// frames are those that have been made of the first fed segment, and partial is how far they have been handed on.
	frames  []timedSample
	partial partialPicture
	// keyFrame is the latest that was made.
	keyFrame *bmff.Sample
	// busySince is when the last segment was finished, if ffmpeg had more to do by then.
	busySince time.Time
	mustSlow  bool
}

// fedSegment is a listed segment. Its edges are in the output's ticks, counted from the origin.
type fedSegment struct {
	time     uint64
	from, to int64
	end      time.Duration // in the presentation
	// isArriving is true while only its first chunks have been fed, and its end is a guess.
	isArriving bool
	// chunks and frames count what has been fed of it by then.
	chunks, frames int
}

func (p *Pool) convertPicture(j *job, from time.Duration) error {
	period, stream, pictures, first := awaitPicture(j, from)
	if first < 0 {
		return fault.ErrNotFound
	}

	ffmpeg := p.FFmpeg()
	pipeline, step := p.choose(ffmpeg)
	c := &pictureJob{
		job:   j,
		pool:  p,
		track: j.trackOf(j.run),
		init:  stream.Track.Init,
	}

	before, start, err := loadStart(pictures, first)
	if err != nil {
		return err
	}

	c.prepare(before, start, step)
	c.resume(start.Time)

	c.process, err = ffmpeg.start(j.ctx, pipeline.args(c.picture))
	if err != nil {
		return errors.Join(ErrUnavailable, err)
	}
	defer c.process.stop()

	c.process.send(c.init.Clean(c.init.Data))
	for _, e := range before {
		c.sendFrames(e.Segment.Data, e.Segment.Time, 0)
	}

	c.send(period, stream, start)
	err = c.follow()
	if err != nil && j.ctx.Err() == nil {
		p.noteTrouble(err)
		p.noteFailure(ffmpeg, pipeline, c.picture.isHDR && c.keyFrame == nil)
	}

	return err
}

// awaitPicture waits until a job's run has a segment from some time on. The results are the segments that can be fed
// and the index of that segment, or -1 if no such segment will come.
func awaitPicture(j *job, from time.Duration) (*timeline.Period, *timeline.Stream, []listedPicture, int) {
	for j.ctx.Err() == nil {
		w := j.source.Peek(playback.Interest{Since: from - maxPrerollTime, ChunksOf: media.Video})
		period, stream := w.StreamOf(j.run)
		if stream == nil || w.Token != j.token {
			break
		}

		pictures := picturesOf(&w, stream)
		isWanted := func(l listedPicture) bool { return period.TimeOf(stream, l.Time) >= from }
		if first := slices.IndexFunc(pictures, isWanted); first >= 0 {
			return period, stream, pictures, first
		}

		if w.Ended || period != &w.Periods[len(w.Periods)-1] {
			break
		}

		select {
		case <-w.Changed:
		case <-j.ctx.Done():
		}
	}

	return nil, nil, nil, -1
}

// loadStart reads the nth segment into memory, and the segments that must be decoded before it.
func loadStart(pictures []listedPicture, n int) (preroll []listedPicture, start listedPicture, err error) {
	start, err = pictures[n].load()
	if err != nil || !start.Segment.IsDependent {
		return nil, start, err
	}

	for _, earlier := range slices.Backward(pictures[max(0, n-maxPrerollSegments):n]) {
		earlier, err = earlier.load()
		if err != nil {
			return nil, start, err
		}

		preroll = slices.Insert(preroll, 0, earlier)
		if keyFrameOf(earlier.Segment) != nil {
			break
		}
	}

	return preroll, start, nil
}

func keyFrameOf(s *media.Segment) []byte {
	fragments, _ := s.Track.Init.ParseSegment(s.Data, s.Time) // reception has parsed the data
	for _, sample := range timed(fragments) {
		if sample.IsSync() {
			return sample.Data
		}
	}

	return nil
}

func (c *pictureJob) prepare(before []listedPicture, first listedPicture, s step) {
	earliest := append(slices.Clip(before), first)[0].Segment
	c.origin = media.Duration(int64(earliest.Time), c.init.Timescale).Truncate(time.Second) - lineStart
	c.picture = describePicture(c.init, keyFrameOf(earliest), s)
	if len(before) > 0 {
		c.picture.skipBefore = media.Duration(int64(first.Segment.Time), c.init.Timescale) - c.origin - tolerance
	}
}

// follow feeds ffmpeg as viewers move on, until the job is stopped or has nothing more to do.
func (c *pictureJob) follow() error {
	changed := c.feed()
	quiet := c.pool.clock.After(hangTime)
	for !c.mustSlow {
		select {
		case <-c.ctx.Done():
			return nil
		case <-changed:
			changed, quiet = c.feedMore(quiet)
		case <-c.nudged:
			changed, quiet = c.feedMore(quiet)
		case o, running := <-c.process.output:
			if !running {
				return c.finishAll()
			}

			if c.take(o) {
				changed = c.feed()
			}

			quiet = c.pool.clock.After(hangTime)

		case <-quiet:
			if c.isOwed() {
				return errHung
			}
		}
	}

	c.pool.noteTrouble(errors.New("this machine cannot keep up with the picture, which goes on at a lower quality"))

	return nil
}

// isOwed reports whether ffmpeg has all that it needs to finish a segment.
func (c *pictureJob) isOwed() bool {
	return len(c.fed) >= minFed || c.process.isEnded || (c.output == nil && !c.fed[0].isArriving)
}

// feedMore feeds, and gives ffmpeg its time anew if it had owed nothing.
func (c *pictureJob) feedMore(quiet <-chan time.Time) (changed <-chan struct{}, _ <-chan time.Time) {
	if !c.isOwed() {
		quiet = c.pool.clock.After(hangTime)
	}

	return c.feed(), quiet
}

// pictureInit is the init segment of a run's converted picture.
type pictureInit struct {
	run  playback.Run
	init *media.Init
}

// initOfPicture returns the init segment of a run's converted picture, or nil. The first that is offered stays.
func (p *Pool) initOfPicture(run playback.Run, offered *media.Init) *media.Init {
	p.mu.Lock()
	defer p.mu.Unlock()

	init := cmp.Or(p.pictureInits[run.ID].init, offered)
	if init != nil {
		p.pictureInits[run.ID] = pictureInit{run: run, init: init}
	}

	return init
}
