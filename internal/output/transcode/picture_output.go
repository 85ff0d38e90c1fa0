package transcode

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// partialPicture is a segment that is handed on in chunks while it is converted.
type partialPicture struct {
	chunker
	// frames counts those that are in the chunks.
	frames int
	// isTaken is true if another job is making its chunks. Two encoders' frames can meet only at a key frame.
	isTaken bool
}

// resume takes over the chunks that an earlier job has left of the segment with a time, because viewers have had
// them. ffmpeg then begins where they end, with a key frame.
func (c *pictureJob) resume(time uint64) {
	c.served = c.pool.initOfPicture(c.track.Run, nil)
	left := c.pool.Converted.Chunks(c.ctx, c.track, time, 0, false)
	if c.served == nil || len(left) == 0 {
		return
	}

	origin := media.Ticks(c.origin, videoTimescale)
	for _, one := range left {
		fragments, _ := c.served.ParseSegment(one.Data, 0) // the gateway has written the chunk
		for _, frame := range timed(fragments) {
			frame.at -= origin
			c.frames = append(c.frames, frame)
		}
	}

	end := c.frames[len(c.frames)-1].end()
	c.partial.frames = len(c.frames)
	c.partial.cutter = chunk.After(left, uint64(origin+end))
	c.picture.skipBefore = media.Duration(end, videoTimescale) - tolerance
}

// take takes what ffmpeg has given, and reports whether that has finished a segment.
func (c *pictureJob) take(o output) bool {
	if o.init != nil {
		c.output = o.init
		c.served = c.pool.initOfPicture(c.track.Run, o.init)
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

		c.addFrame(frame)
	}

	return len(c.fed) < before
}

// addFrame settles how long the frame before is shown, and hands on a chunk if that frame has no room in it.
func (c *pictureJob) addFrame(frame timedSample) {
	settled := len(c.frames)
	c.frames = append(c.frames, frame)
	if settled == 0 || c.mustSlow {
		return
	}

	previous := &c.frames[settled-1]
	previous.Duration = uint32(max(1, frame.at-previous.at))

	waiting := frame.at - c.frames[c.partial.frames].at
	if waiting > media.Ticks(chunk.Longest, videoTimescale) && settled-1 > c.partial.frames {
		c.publishChunks(c.fed[0].time, settled-1)
	}
}

// publishChunks hands on the first frames of the segment with a time.
func (c *pictureJob) publishChunks(time uint64, frames int) {
	partial := &c.partial
	foreign := c.pool.Converted.Chunks(c.ctx, c.track, time, len(partial.cutter.Chunks), false)
	partial.isTaken = partial.isTaken || len(foreign) > 0
	partial.frames = frames
	if !partial.isTaken {
		partial.publish(c.pool.Converted, c.track, time, c.served, c.fragmentsOf(c.frames[:frames]))
	}
}

// fragmentsOf takes frames back to the source's own time.
func (c *pictureJob) fragmentsOf(frames []timedSample) bmff.Segment {
	return fragmentsOf(frames, media.Ticks(c.origin, videoTimescale))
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
	for i, frame := range slices.Backward(c.frames) {
		c.frames[i].Duration = uint32(max(1, until-frame.at))
		until = frame.at
	}

	data := bmff.Make("free") // players pass over it
	if len(c.frames) > 0 {
		c.publishChunks(segment.time, len(c.frames))
		data = c.fragmentsOf(c.frames).Marshal(c.served.TrackID)
	}

	c.frames = nil
	c.partial = partialPicture{}
	c.pool.Converted.Keep(c.track, segment.time, data)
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
