package mpegts

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	maxTracks = 16
	// maxOverrun allows for segments that are listed a little off their own times, so that they touch.
	maxOverrun = 50 * time.Millisecond
	// soundPatience is how long a live picture waits for a conversion of sound, and latePatience how long while the
	// last one was late. What is not there by then goes out as silence.
	soundPatience = 2500 * time.Millisecond
	latePatience  = 100 * time.Millisecond
)

// trackQueue holds the frames that wait to go out on the PID of one rendition.
type trackQueue struct {
	rendition timeline.Rendition
	// isOriginal is true for a queue that carries the broadcast sound beside that sound's conversion.
	isOriginal bool
	pid        uint16
	stream     elementaryStream
	frames     []queuedFrame
	// The latest loaded segment lasts from loadedFrom to loadedUntil within its Period, and last is the decode
	// time of the latest frame. All are in the stream's own time.
	loadedFrom, loadedUntil, last time.Duration
	hadKeyFrame                   bool
	// awaited is true if the other queues must wait for this one's next segment.
	awaited bool
	// wasLate is true if its latest conversion did not come in time.
	wasLate bool
	// arriving is the latest segment of which it has taken chunks.
	arriving arrivingSegment
}

// queuedFrame points into its segment, which all clients share. It is copied only when it goes out.
type queuedFrame struct {
	frame
	init   *bmff.Init
	sample bmff.Sample
	// captions is an SEI message to put into it, or nil.
	captions []byte
	// decodedAt and shownAt are its times as the station gave them, moved into the stream's own time.
	decodedAt, shownAt time.Duration
}

func (q *queuedFrame) encode() *frame {
	if q.captions != nil {
		q.sample.Data = withMessage(q.init, q.sample.Data, q.captions)
	}

	q.data = frameSample(q.init, &q.sample)
	return &q.frame
}

// listedSegment is an entry with its place in a window.
type listedSegment struct {
	*timeline.Entry
	period *timeline.Period
	stream *timeline.Stream
}

// refill loads the next segment into each queue that has run out, and updates the PMT.
func (s *Remuxer) refill(ctx context.Context, w *playback.Window) {
	for _, q := range s.queues {
		q.awaited = false
	}

	var listed []elementaryStream
	for i := range w.Periods {
		last := i == len(w.Periods)-1
		if !last && w.Periods[i+1].Start <= s.from {
			continue
		}

		streams := choices(&w.Periods[i])
		s.addQueues(streams, false)
		var unconverted []*timeline.Stream
		if s.isFile {
			unconverted = originals(&w.Periods[i])
			s.addQueues(unconverted, true)
		}

		isOnAir := listed == nil && (last || w.Periods[i+1].Start+s.shift > s.sent+firstTime)
		for _, q := range s.queues {
			stream := q.streamFor(streams)
			if q.isOriginal {
				stream = q.streamFor(unconverted)
			}

			if stream == nil {
				continue
			}

			if !w.IsProvisional {
				s.refillQueue(ctx, w, i, q, stream)
			}

			if last && s.takesChunks && len(q.frames) == 0 {
				s.loadArriving(ctx, w, q, stream)
			}

			if q.stream.pid == 0 {
				q.stream = describe(stream.Track, q)
			}

			// A track that has fallen silent holds the others up only until they are well ahead.
			q.awaited = last && !w.Ended && w.End+s.shift-q.loadedUntil < 3*w.LongestSegment
			if isOnAir {
				listed = append(listed, q.stream)
			}
		}
	}

	s.muxer.setStreams(listed)
}

// refillQueue loads a stream of the nth Period into a queue, if that has run out.
func (s *Remuxer) refillQueue(ctx context.Context, w *playback.Window, n int, q *trackQueue, stream *timeline.Stream) {
	for _, e := range stream.Entries {
		if len(q.frames) > 0 {
			return
		}

		start, end := extentOf(w, n, stream, e)
		middle := start + (end-start)/2
		if end > start && middle > s.from && middle+s.shift > q.loadedUntil {
			q.stream = describe(stream.Track, q)
			q.loadedFrom = start + s.shift
			q.loadedUntil = end + s.shift
			s.load(ctx, w, q, listedSegment{Entry: e, period: &w.Periods[n], stream: stream})
		}
	}
}

// extentOf returns the part of an entry that lies within the nth Period, in the presentation's time.
func extentOf(w *playback.Window, n int, stream *timeline.Stream, e *timeline.Entry) (start, end time.Duration) {
	p := &w.Periods[n]
	start = p.TimeOf(stream, e.Time)
	end = p.TimeOf(stream, e.End())
	if n > 0 {
		start = max(start, p.Start)
	}

	if n+1 < len(w.Periods) {
		end = min(end, w.Periods[n+1].Start)
	}

	return start, end
}

// load queues the frames of one segment. A segment that cannot be read leaves a hole.
func (s *Remuxer) load(ctx context.Context, w *playback.Window, q *trackQueue, l listedSegment) {
	init, data, err := s.read(ctx, w, q, l)
	if err != nil {
		s.noteUnreadable(err)
		return
	}

	frames := s.framesOf(l, init, data)
	s.enqueue(q, l.period, q.arriving.notTaken(l, frames), q.loadedUntil)
}

// read returns a segment with its init segment.
func (s *Remuxer) read(
	ctx context.Context,
	w *playback.Window,
	q *trackQueue,
	l listedSegment,
) (*media.Init, []byte, error) {
	if l.stream.Variant != "" {
		return s.converted(ctx, w, q, l)
	}

	segment, err := l.Segment.Load()
	if err != nil {
		return nil, nil, err
	}

	return l.stream.Track.Init, segment.Data, nil
}

// noteUnreadable ends a file, which can be written again later. A viewer is better served by a hole than by the end.
func (s *Remuxer) noteUnreadable(err error) {
	if s.isFile {
		s.failure = cmp.Or(s.failure, err)
	}
}

// framesOf returns the frames of a segment, or of one of its chunks.
func (s *Remuxer) framesOf(l listedSegment, init *media.Init, data []byte) (frames []queuedFrame) {
	fragments, _ := init.ParseSegment(data, l.Time) // reception has parsed the data
	zero := l.period.Start + s.shift - media.Duration(int64(l.stream.Offset), l.stream.Track.Init.Timescale)
	for _, f := range fragments {
		at := int64(f.DecodeTime) - init.EditOffset
		for _, sample := range f.Samples {
			frames = append(frames, queuedFrame{
				init:      init.Init,
				sample:    sample,
				decodedAt: zero + media.Duration(at, init.Timescale),
				shownAt:   zero + media.Duration(at+int64(sample.CompositionOffset), init.Timescale),
			})

			at += int64(sample.Duration)
		}
	}

	return frames
}

// enqueue queues the frames of a stretch that begins at the queue's loadedFrom, and gives pictures their captions.
func (s *Remuxer) enqueue(q *trackQueue, p *timeline.Period, frames []queuedFrame, until time.Duration) {
	if q.rendition.Kind == media.Video {
		s.addCaptions(p, frames, q.loadedFrom, until)
	}

	for i := range frames {
		q.add(frames[i], until)
	}
}

// converted returns a segment of converted sound with its init segment.
func (s *Remuxer) converted(
	ctx context.Context,
	w *playback.Window,
	q *trackQueue,
	l listedSegment,
) (*media.Init, []byte, error) {
	run := w.Run(l.stream)
	header, _, err := s.Renditions.Init(ctx, run, l.stream.Variant, true)
	if err != nil {
		return nil, nil, err
	}

	patience := soundPatience
	if q.wasLate {
		patience = latePatience
	}

	if !w.Ended && !s.Unpaced {
		var cancel func()
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}

	data, _, err := s.Renditions.Segment(ctx, run, l.stream.Variant, l.Time, true)
	q.wasLate = err != nil && !s.isFile
	if q.wasLate {
		data, err = s.Renditions.Pool.Silence(l.stream.Variant, l.Segment.Track.Init, l.Time, l.Duration)
	}

	init, initErr := media.ParseInit(header)

	return init, data, errors.Join(err, initErr)
}

// addCaptions puts a Period's captions into the pictures that are shown between two times of the stream.
func (s *Remuxer) addCaptions(p *timeline.Period, frames []queuedFrame, from, until time.Duration) {
	cues, found, err := cuesBetween(p, from-s.shift, until-s.shift)
	if err != nil {
		s.noteUnreadable(err)
	}

	if !found && s.captioner.shown == "" {
		return
	}

	for i := range cues {
		cues[i].Start += s.shift
		cues[i].End += s.shift
	}

	times := make([]time.Duration, len(frames))
	for i := range frames {
		times[i] = frames[i].shownAt
	}

	for i, message := range s.captioner.messages(times, cues) {
		frames[i].captions = message
	}
}

// add queues a frame of a stretch that ends at some time. Where Periods overlap, it keeps decode times rising: sound
// loses a frame, and a picture is decoded later.
func (q *trackQueue) add(f queuedFrame, until time.Duration) {
	const step = time.Millisecond

	dts := f.decodedAt
	pts := f.shownAt

	isVideo := q.stream.streamID == idVideo
	q.hadKeyFrame = q.hadKeyFrame || f.sample.IsSync() || !isVideo
	if isVideo {
		dts = max(dts-reorderMargin, q.last+step)
	}

	// Sound that overruns its Period would play over the next one's picture.
	overruns := !isVideo && (pts < q.loadedFrom-maxOverrun || pts > until+maxOverrun)
	if q.hadKeyFrame && dts >= q.last+step && !overruns {
		stream := q.stream
		f.frame = frame{stream: &stream, dts: dts, pts: max(pts, dts), sync: isVideo && f.sample.IsSync()}
		q.frames = append(q.frames, f)

		q.last = dts
	}
}
