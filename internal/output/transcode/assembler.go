package transcode

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
)

// target is a listed segment of sound while its conversion is put together. Its times are in samples, on the
// line of time that ffmpeg is given.
type target struct {
	track converted.Track
	time  uint64 // as listed
	// from and to are its edges. to grows until isWhole.
	from, to int64
	isWhole  bool
	// shift takes a time from ffmpeg's line to the track's own.
	shift int64
	// end is where it ends in the presentation.
	end time.Duration
	// isPreroll is true if it is converted only to bring the decoder to an I-frame.
	isPreroll bool

	frames []timedSample
	chunks chunker
}

// assembler cuts ffmpeg's frames at the edges of the source's segments, so that both are listed under the same
// times. Where there are none, it puts silence.
type assembler struct {
	cache   *converted.Cache
	silence *silence
	targets []*target
	// cursor is how far the frames have come.
	cursor int64
	// finished is told of each segment.
	finished func(*target)
}

// add takes a frame from ffmpeg, unless its time has already been given up for silence.
func (a *assembler) add(frame timedSample) {
	// A fragment of one frame has to guess its duration.
	frame.Duration = a.silence.frame.Duration
	if frame.at+int64(frame.Duration/2) < a.cursor {
		return
	}

	a.fillUntil(frame.at)
	if (frame.at - a.cursor) <= int64(frame.Duration/64) {
		frame.at = a.cursor // ffmpeg's times waver by a sample or two
	}

	a.place(frame)
}

// fillUntil puts silence up to a time.
func (a *assembler) fillUntil(at int64) {
	for _, frame := range a.silence.between(a.cursor, at) {
		a.place(frame)
	}
}

// place gives a frame to the target in which its middle lies.
func (a *assembler) place(frame timedSample) {
	a.cursor = frame.end()
	a.finishBefore(frame.at + int64(frame.Duration/2))
	if len(a.targets) > 0 {
		a.targets[0].frames = append(a.targets[0].frames, frame)
	}

	a.finishBefore(a.cursor + int64(frame.Duration/2))
}

// finishBefore publishes the targets that end at or before a time.
func (a *assembler) finishBefore(at int64) {
	for len(a.targets) > 0 && a.targets[0].isWhole && a.targets[0].to <= at {
		a.finishFirst()
	}
}

// finishAll publishes the whole targets, with silence for all that they lack.
func (a *assembler) finishAll() {
	for len(a.targets) > 0 && a.targets[0].isWhole {
		t := a.targets[0]
		a.fillUntil(t.to)
		if len(a.targets) > 0 && a.targets[0] == t {
			a.finishFirst()
		}
	}
}

func (a *assembler) finishFirst() {
	t := a.targets[0]
	a.targets = a.targets[1:]
	if len(t.frames) == 0 {
		t.frames = []timedSample{{Sample: a.silence.frame, at: t.from}}
	}

	if !t.isPreroll {
		a.publishChunks(t, len(t.frames))
		a.cache.Keep(t.track, t.time, fragmentsOf(t.frames, t.shift).Marshal(a.silence.init.TrackID))
	}

	a.finished(t)
}

// publishReady hands on the whole chunks of the segment that is being put together.
func (a *assembler) publishReady() {
	if len(a.targets) == 0 || a.targets[0].isPreroll {
		return
	}

	t := a.targets[0]
	perChunk := int(media.Ticks(chunk.Longest, SampleRate) / int64(a.silence.frame.Duration))
	a.publishChunks(t, len(t.frames)/perChunk*perChunk)
}

func (a *assembler) publishChunks(t *target, frames int) {
	t.chunks.publish(a.cache, t.track, t.time, a.silence.init, fragmentsOf(t.frames[:frames], t.shift))
}
