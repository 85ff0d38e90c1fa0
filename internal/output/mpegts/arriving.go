package mpegts

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

// arrivingSegment is how far a queue has come in a segment that it takes chunk by chunk.
type arrivingSegment struct {
	key timeline.Key
	// taken is the decode time of the last frame that was queued.
	taken time.Duration
}

// notTaken returns those of a segment's frames that have not been queued from its chunks.
func (a arrivingSegment) notTaken(l listedSegment, frames []queuedFrame) []queuedFrame {
	if a.key != l.key() {
		return frames
	}

	return slices.DeleteFunc(frames, func(f queuedFrame) bool { return f.decodedAt <= a.taken })
}

func (l listedSegment) key() timeline.Key { return timeline.Key{Run: l.stream.Run, Time: l.Time} }

// loadArriving queues what is new of the segment after a stream's last. The stream is one of the latest Period.
func (s *Remuxer) loadArriving(ctx context.Context, w *playback.Window, q *trackQueue, stream *timeline.Stream) {
	p := &w.Periods[len(w.Periods)-1]
	l := listedSegment{Entry: &timeline.Entry{Time: stream.Entries[0].Time}, period: p, stream: stream}
	if !w.IsProvisional {
		l.Time = stream.Entries[len(stream.Entries)-1].End()
	}

	start := p.TimeOf(stream, l.Time) + s.shift
	q.stream = describe(stream.Track, q)
	q.loadedFrom = start
	q.loadedUntil = max(q.loadedUntil, start)

	frames := s.arrivedFrames(ctx, w, l)
	if q.rendition.Kind == media.Video {
		frames = shownWithoutHoles(frames, start, s.captionedUntil(p))
	}

	frames = q.arriving.notTaken(l, frames)
	if len(frames) == 0 {
		return
	}

	last := &frames[len(frames)-1]
	q.arriving = arrivingSegment{key: l.key(), taken: last.decodedAt}
	s.enqueue(q, p, frames, max(start, last.shownAt)+reorderMargin)
}

// arrivedFrames returns the frames that a segment's chunks hold by now. For converted sound, it has more made.
func (s *Remuxer) arrivedFrames(ctx context.Context, w *playback.Window, l listedSegment) (frames []queuedFrame) {
	init := l.stream.Track.Init
	if variant := l.stream.Variant; variant != "" {
		run := w.Run(l.stream)
		header, _, err := s.Renditions.Init(ctx, run, variant, true)
		if err != nil || s.Renditions.Pool.Follow(ctx, run, variant, l.Time) != nil {
			return nil // the whole segment will be silence
		}

		init, err = media.ParseInit(header)
		if err != nil {
			return nil
		}
	}

	for _, partial := range w.PartialsOf(l.stream) {
		if partial.Time != l.Time {
			continue
		}

		for _, c := range partial.Chunks {
			frames = append(frames, s.framesOf(l, init, c.Data)...)
		}
	}

	return frames
}

// captionedUntil returns how far into the stream a Period's captions are known. Pictures beyond that must wait, or
// they would go out without theirs.
func (s *Remuxer) captionedUntil(p *timeline.Period) time.Duration {
	const forever = time.Duration(math.MaxInt64)

	captions := p.Find(func(s *timeline.Stream) bool { return s.Variant == rendition.WebVTT })
	if captions == nil || len(captions.Entries) == 0 {
		return forever
	}

	return p.TimeOf(captions, captions.Entries[len(captions.Entries)-1].End()) + s.shift + maxOverrun
}

// shownWithoutHoles returns the longest start of a segment's pictures that is shown without a gap, and before until.
// Pictures arrive in decode order but get their captions in the order of showing, so none between them may be missing.
func shownWithoutHoles(frames []queuedFrame, start, until time.Duration) []queuedFrame {
	count := 0
	filled := start
	var latest time.Duration
	for i := range frames {
		length := media.Duration(int64(frames[i].sample.Duration), frames[i].init.Timescale)
		filled += length
		latest = max(latest, frames[i].shownAt)
		if latest+length/2 <= filled && latest < until {
			count = i + 1
		}
	}

	return frames[:count]
}
