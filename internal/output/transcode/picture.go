package transcode

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	// lookAhead is how far beyond the latest request the picture is converted.
	lookAhead = 6 * time.Second
	// minFed is how many segments ffmpeg must have, since it gives up the end of one only after some that follow.
	minFed = 3
	// maxPrerollSegments is how far back a key frame is looked for.
	maxPrerollSegments = 8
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
	source  cache.Run
	init    *media.Init
	picture picture
	process *process
	// origin is the source time that ffmpeg sees as zero. Its muxer mishandles times since 1970.
	origin time.Duration

	// fed holds the segments that ffmpeg has and that are not finished. lastFed is the time of the latest of all.
	fed     []fedSegment
	lastFed uint64

	output *media.Init
	frames []timedSample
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
}

func (p *Pool) convertPicture(j *job, from time.Duration) error {
	w, _ := j.peek()
	period, stream := w.StreamOf(j.run)
	if stream == nil {
		return cache.ErrNotFound
	}

	entries := withData(stream.WithGaps)
	first := slices.IndexFunc(entries, func(e *timeline.Entry) bool { return period.TimeOf(stream, e.Time) >= from })
	if first < 0 {
		return cache.ErrNotFound
	}

	ffmpeg := p.FFmpeg()
	pipeline, step := p.choose(ffmpeg)
	c := &pictureJob{
		job:    j,
		pool:   p,
		source: cache.Run{Service: j.service, Token: j.token, ID: j.run},
		init:   stream.Track.Init,
	}

	before := prerollOf(entries, first)
	c.prepare(before, entries[first], step)

	var err error
	c.process, err = ffmpeg.start(j.ctx, pipeline.args(c.picture))
	if err != nil {
		return errors.Join(ErrUnavailable, err)
	}
	defer c.process.stop()

	c.process.send(c.init.Clean(c.init.Data))
	for _, e := range before {
		c.process.send(c.rebase(e.Segment))
	}

	c.send(period, stream, entries[first])
	err = c.follow()
	if err != nil && j.ctx.Err() == nil {
		p.noteTrouble(err)
		p.noteFailure(ffmpeg, pipeline, c.picture.isHDR && c.keyFrame == nil)
	}

	return err
}

func withData(entries []*timeline.Entry) []*timeline.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e *timeline.Entry) bool { return !e.Segment.HasData() })
}

// prerollOf returns the segments that must be decoded before the nth can be.
func prerollOf(entries []*timeline.Entry, n int) []*timeline.Entry {
	if !entries[n].Segment.IsDependent {
		return nil
	}

	from := n
	for from > max(0, n-maxPrerollSegments) {
		from--
		if keyFrameOf(entries[from].Segment) != nil {
			break
		}
	}

	return entries[from:n]
}

func keyFrameOf(s *media.Segment) []byte {
	fragments, _ := s.Track.Init.ParseSegment(s.Data, s.Time) // reception has checked it
	for _, sample := range timed(fragments) {
		if sample.IsSync() {
			return sample.Data
		}
	}

	return nil
}

func (c *pictureJob) prepare(before []*timeline.Entry, first *timeline.Entry, s step) {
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
	return len(c.fed) >= minFed || c.process.isEnded || c.output == nil
}

// feedMore feeds, and gives ffmpeg its time anew if it had owed nothing.
func (c *pictureJob) feedMore(quiet <-chan time.Time) (changed <-chan struct{}, _ <-chan time.Time) {
	if !c.isOwed() {
		quiet = c.pool.clock.After(hangTime)
	}

	return c.feed(), quiet
}

// feed gives ffmpeg the segments that a viewer is near. It returns a channel that tells of more.
func (c *pictureJob) feed() <-chan struct{} {
	w, changed := c.peek()
	period, stream := w.StreamOf(c.run)
	if stream == nil || w.Token != c.token {
		c.process.end()
		return nil
	}

	wanted := c.pool.advance(c.job, 0)
	for _, e := range withData(stream.WithGaps) {
		if e.Time <= c.lastFed || c.process.isEnded {
			continue
		}

		// One that starts without a key frame gets a job of its own, which makes one there.
		if e.Segment.IsDependent || c.source.Variant(c.ctx, H264, e.Time, false) != nil {
			c.process.end()
			break
		}

		isAwaited := len(c.fed) > 0 && len(c.fed) < minFed && c.fed[0].end <= wanted+e.Segment.Length()+maxSeam
		if period.TimeOf(stream, e.Time) > wanted+lookAhead && !isAwaited {
			return changed
		}

		c.send(period, stream, e)
	}

	if w.Ended || period != &w.Periods[len(w.Periods)-1] {
		c.process.end()
	}

	return changed
}

func (c *pictureJob) send(period *timeline.Period, stream *timeline.Stream, e *timeline.Entry) {
	ticks := func(at uint64) int64 {
		return media.Ticks(media.Duration(int64(at), c.init.Timescale)-c.origin, videoTimescale)
	}

	c.process.send(c.rebase(e.Segment))
	c.lastFed = e.Time
	c.fed = append(c.fed, fedSegment{
		time: e.Time,
		from: ticks(e.Segment.Time),
		to:   ticks(e.End()),
		end:  period.TimeOf(stream, e.End()),
	})
}

// rebase rewrites a segment so that its times count from the origin. It also moves decode times earlier, so
// that no composition offset is negative: ffmpeg would show every picture late by the most negative one.
func (c *pictureJob) rebase(segment *media.Segment) []byte {
	margin := media.Ticks(reorderMargin, c.init.Timescale)
	shift := media.Ticks(c.origin, c.init.Timescale) + c.init.EditOffset + margin

	fragments, _ := c.init.ParseSegment(segment.Bytes(), segment.Time) // reception has checked it
	for i := range fragments {
		f := &fragments[i]
		f.DecodeTime -= uint64(shift)
		f.Leading = nil
		for n := range f.Samples {
			f.Samples[n].CompositionOffset += int32(margin)
		}
	}

	return fragments.Marshal(c.init.TrackID)
}

// take takes what ffmpeg has given, and reports whether that has finished a segment.
func (c *pictureJob) take(o output) bool {
	if o.init != nil {
		c.output = o.init
		c.pool.pictureInit(c.source, o.init)
		close(c.begun)
	}

	before := len(c.fed)
	for _, frame := range o.samples {
		for c.startsNextSegment(frame) {
			c.finishFirst(frame.at)
		}

		if frame.IsSync() {
			c.addParameterSets(&frame.Sample)
		}

		c.frames = append(c.frames, frame)
	}

	return len(c.fed) < before
}

// startsNextSegment cuts at the first key frame in the next segment, or at any frame in the one after that.
func (c *pictureJob) startsNextSegment(frame timedSample) bool {
	at := frame.at + media.Ticks(tolerance, videoTimescale)
	reaches := func(n int) bool { return len(c.fed) > n && at >= c.fed[n].from }

	return reaches(1) && (frame.IsSync() || reaches(2))
}

// addParameterSets repeats them in a key frame, because the run's init segment may be that of another encoder or size.
func (c *pictureJob) addParameterSets(frame *bmff.Sample) {
	w := new(bits.Writer)
	for _, unit := range c.output.ParameterSets() {
		w.Prefixed(uint(8*c.output.LengthSize), unit)
	}

	frame.Data = w.Append(frame.Data).Bytes()
	frame.Size = uint32(len(frame.Data))
	c.keyFrame = new(*frame)
}

// finishAll publishes what is left once ffmpeg has ended, or returns why it has failed.
func (c *pictureJob) finishAll() error {
	if c.process.err != nil || !c.process.isEnded {
		return fmt.Errorf("ffmpeg: %w", cmp.Or(c.process.err, io.ErrUnexpectedEOF))
	}

	for len(c.fed) > 0 {
		end := c.fed[0].to - media.Ticks(tolerance, videoTimescale)
		c.frames = slices.DeleteFunc(c.frames, func(frame timedSample) bool { return frame.at >= end })
		c.busySince = time.Time{}
		c.finishFirst(c.fed[0].to)
	}

	return nil
}

// finishFirst publishes the frames so far, of which the last is shown until a time. Without any, the latest key
// frame is.
func (c *pictureJob) finishFirst(until int64) {
	segment := c.fed[0]
	c.fed = c.fed[1:]
	if len(c.frames) == 0 && c.keyFrame != nil {
		c.frames = []timedSample{{Sample: *c.keyFrame, at: segment.from}}
	}

	// A fragment of one frame has had to guess its duration.
	until = min(until, segment.to+media.Ticks(reorderMargin, videoTimescale))
	for i := len(c.frames) - 1; i >= 0; i-- {
		c.frames[i].Duration = uint32(max(1, until-c.frames[i].at))
		until = c.frames[i].at
	}

	data := bmff.Make("free") // players pass over it
	if len(c.frames) > 0 {
		data = fragmentsOf(c.frames, media.Ticks(c.origin, videoTimescale)).Marshal(c.output.TrackID)
	}

	c.frames = nil
	c.source.KeepVariant(H264, segment.time, data)
	c.pool.advance(c.job, segment.end-maxSeam)
	c.measure(media.Duration(segment.to-segment.from, videoTimescale))
}

// measure notes how long a segment of some length has taken, if ffmpeg never had to wait for it.
func (c *pictureJob) measure(length time.Duration) {
	now := c.pool.clock.Now()
	if !c.busySince.IsZero() {
		c.mustSlow = c.pool.noteLoad(c.picture.step, float64(now.Sub(c.busySince))/float64(length))
	}

	c.busySince = time.Time{}
	if len(c.fed) > 1 {
		c.busySince = now
	}
}

// pictureInit returns the init segment of a run's converted picture, or nil. The first that is offered stays.
func (p *Pool) pictureInit(run cache.Run, offered *media.Init) *media.Init {
	p.mu.Lock()
	defer p.mu.Unlock()

	if p.pictureInits[run] == nil && offered != nil {
		p.pictureInits[run] = offered
	}

	return p.pictureInits[run]
}
