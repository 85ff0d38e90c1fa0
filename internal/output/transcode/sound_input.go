package transcode

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/ac4"
)

// maxSeam is more than listed segments overlap within a Period.
const maxSeam = 60 * time.Millisecond

// listedSound is a segment of the source, whole or still arriving.
type listedSound struct {
	period *timeline.Period
	stream *timeline.Stream
	time   uint64
	// entry is nil while it arrives, and chunks then holds what has.
	entry  *timeline.Entry
	chunks []chunk.Chunk
}

func (l *listedSound) start() time.Duration { return l.period.TimeOf(l.stream, l.time) }

// read returns the segment's data, or else that of each chunk that has arrived.
func (l *listedSound) read() (pieces [][]byte, isReadable bool) {
	if l.entry == nil {
		for _, c := range l.chunks {
			pieces = append(pieces, c.Data)
		}

		return pieces, true
	}

	segment, err := l.entry.Segment.Load()
	if err != nil {
		return nil, false
	}

	return [][]byte{segment.Data}, true
}

// soundsOf yields a rendition's segments in order, the one that is arriving last.
func soundsOf(w *playback.Window, r timeline.Rendition) iter.Seq[listedSound] {
	return func(yield func(listedSound) bool) {
		for i := range w.Periods {
			p := &w.Periods[i]
			s := p.Find(func(s *timeline.Stream) bool { return s.Rendition == r })
			if s == nil {
				continue
			}

			whole, arriving := w.Received(s)
			for _, e := range whole {
				if !yield(listedSound{period: p, stream: s, time: e.Time, entry: e}) {
					return
				}
			}

			if arriving != nil && i == len(w.Periods)-1 {
				yield(listedSound{period: p, stream: s, time: arriving.Time, chunks: arriving.Chunks})
			}
		}
	}
}

// feed gives ffmpeg what is new in the window. It returns a channel that tells of more, or nil if there is more now.
func (s *soundJob) feed() (<-chan struct{}, error) {
	next := s.pool.nextOf(s.job)
	w := s.source.Peek(playback.Interest{Since: next - preroll, ChunksOf: media.Audio})
	w.Presentation = w.Since(next - 2*preroll - maxBacklog)
	wanted := s.pool.wantedOf(s.job)
	s.isAhead = false

	goesOn := w.Token == s.token
	for sound := range soundsOf(&w, s.rendition) {
		if !goesOn || (s.process != nil && s.process.isEnded) {
			break
		}

		if s.backlog() >= maxBacklog {
			return nil, nil
		}

		if s.process != nil && sound.start() > wanted+soundAhead {
			s.isAhead = true
			return w.Changed, nil
		}

		var err error
		goesOn, err = s.feedSound(&sound)
		if err != nil {
			return nil, err
		}
	}

	if s.process != nil && (w.Ended || !goesOn) {
		s.closeReading()
		s.process.end()
	}

	return w.Changed, nil
}

// feedSound feeds what is new of a segment. It reports false if the job ends before that.
func (s *soundJob) feedSound(sound *listedSound) (goesOn bool, err error) {
	isCurrent := s.reading != nil && s.reading.track.Run.ID.Number == sound.stream.Run && s.reading.time == sound.time
	if (isCurrent && s.reading.isWhole) || (!isCurrent && s.hasPassed(sound)) {
		return true, nil
	}

	// Nothing is published for a segment that cannot be read, so whoever asks for that segment gets the error.
	pieces, isReadable := sound.read()
	switch {
	case !isReadable, sound.entry != nil && sound.entry.IsGap:
		s.closeReading()
		s.hasStopped = true

		return true, nil

	case !isCurrent && !s.canTake(sound):
		return false, nil
	case !isCurrent:
		if err := s.begin(sound); err != nil {
			return false, err
		}
	}

	s.hasStopped = false
	for _, data := range pieces {
		s.feedData(data)
	}

	if sound.entry == nil {
		return true, nil
	}

	s.line = max(s.line, int64(sound.entry.End())+s.reading.shift)
	s.reading.end = sound.period.TimeOf(sound.stream, sound.entry.End())
	s.closeReading()

	return true, nil
}

// hasPassed reports whether a segment lies before the job's beginning, or before what it has read.
func (s *soundJob) hasPassed(sound *listedSound) bool {
	if s.reading == nil {
		return sound.entry != nil && sound.period.TimeOf(sound.stream, sound.entry.End()) < s.from-preroll
	}

	if sound.stream.Run == s.reading.track.Run.ID.Number {
		return sound.time < s.reading.time
	}

	return sound.stream.Run < s.reading.track.Run.ID.Number
}

// canTake reports false for a segment that needs another decoder, or at which another job's work begins.
func (s *soundJob) canTake(sound *listedSound) bool {
	if s.input == nil {
		return true
	}

	// The frames of these formats say all that a decoder needs.
	init := sound.stream.Track.Init
	describesItself := slices.Contains([]string{"ac-4", "ac-3", "ec-3"}, init.Format)
	isAlike := init.Timescale == s.input.Timescale && (describesItself || bytes.Equal(init.Data, s.input.Data))
	if !isAlike || init.Encrypted {
		return false
	}

	isAskedFor := sound.start() <= s.pool.wantedOf(s.job)+maxSeam

	return isAskedFor || s.cache.Segment(s.trackOf(sound.stream.Run), sound.time) == nil
}

// begin makes a segment the next on the line.
func (s *soundJob) begin(sound *listedSound) error {
	s.closeReading()
	if s.input == nil {
		s.input = sound.stream.Track.Init
		s.line = media.Ticks(lineStart, s.input.Timescale)
		s.awaitsIFrame = s.input.Format == "ac-4"
		if err := s.startProcess(); err != nil {
			return err
		}
	}

	t := &target{
		track:     s.trackOf(sound.stream.Run),
		time:      sound.time,
		from:      s.lineInSamples(),
		isPreroll: sound.start() < s.from-maxSeam,
	}

	t.to = t.from
	t.shift = inSamples(int64(sound.time), s.input.Timescale) - t.from

	s.targets = append(s.targets, t)
	s.reading = &reading{
		target:   t,
		init:     sound.stream.Track.Init,
		shift:    s.line - int64(sound.time),
		fedUntil: math.MinInt64,
	}

	return nil
}

// closeReading says that no more comes of the segment that was fed last.
func (s *soundJob) closeReading() {
	if s.reading != nil && !s.reading.isWhole {
		s.reading.to = s.lineInSamples()
		s.reading.isWhole = true
		s.finishBefore(s.cursor + int64(s.silence.frame.Duration/2))
	}
}

// feedData feeds the frames of a segment or chunk that ffmpeg has not had.
func (s *soundJob) feedData(data []byte) {
	r := s.reading
	fragments, _ := r.init.ParseSegment(data, r.time) // reception has parsed the data

	var frames []timedSample
	for _, frame := range timed(fragments) {
		frame.at -= r.init.EditOffset
		if frame.at < r.fedUntil {
			continue
		}

		r.fedUntil = frame.end()
		s.line = max(s.line, frame.end()+r.shift)
		frames = append(frames, frame)

		// The decoder gives nothing before an I-frame, so that need not be waited for.
		s.awaitsIFrame = s.awaitsIFrame && ac4.IsDependent(frame.Data)
		if s.awaitsIFrame {
			s.fillUntil(s.lineInSamples() - int64(s.silence.frame.Duration/2))
		}
	}

	if len(frames) == 0 {
		return
	}

	isOld := func(p piece) bool { return p.end < s.cursor-media.Ticks(preroll, SampleRate) }
	fed := piece{data: fragmentsOf(frames, r.shift).Marshal(s.input.TrackID), end: s.lineInSamples()}
	s.history = append(slices.DeleteFunc(s.history, isOld), fed)
	s.process.send(fed.data)
	s.publishReady()
}
