package mpegts

import (
	"context"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	maxTracks = 16
	// maxOverrun allows for segments that are listed a little off their own times, so that they touch.
	maxOverrun = 50 * time.Millisecond
)

// trackQueue holds the frames that wait to go out on one PID. That PID carries the video, or the nth
// sound, of each Period.
type trackQueue struct {
	stream elementaryStream
	frames []frame
	// The latest loaded segment lasts from loadedFrom to loadedUntil within its Period, and last is the decode
	// time of the latest frame. All are in the stream's own time.
	loadedFrom, loadedUntil, last time.Duration
	hadKeyFrame                   bool // it has had a key frame
	// awaited is true if the other queues must wait for this one's next segment.
	awaited bool
}

// refill loads the next segment into each queue that has run out, and updates the PMT.
func (s *Remuxer) refill(ctx context.Context, w *cache.Window) {
	for _, l := range s.queues {
		l.awaited = false
	}

	var listed []elementaryStream
	for i := range w.Periods {
		p := &w.Periods[i]
		last := i == len(w.Periods)-1
		var queues []*trackQueue
		for n, stream := range chooseStreams(p) {
			if n >= maxTracks {
				break
			}

			if n == len(s.queues) {
				s.queues = append(s.queues, new(trackQueue))
			}

			l := s.queues[n]
			for _, e := range stream.Entries {
				start, end := extentOf(w, i, stream, e)
				middle := start + (end-start)/2
				if len(l.frames) == 0 && middle > s.from && middle+s.shift > l.loadedUntil {
					l.stream = describe(stream.Track, firstPID+uint16(n))
					l.loadedFrom = start + s.shift
					l.loadedUntil = end + s.shift
					s.load(ctx, w, l, p, stream, e)
				}
			}

			// A track that has fallen silent holds the others up only until they are well ahead.
			l.awaited = last && !w.Ended && w.End+s.shift-l.loadedUntil < 4*w.LongestSegment
			queues = append(queues, l)
		}

		if listed == nil && (last || w.Periods[i+1].Start+s.shift > s.sent+firstTime) {
			for _, l := range queues {
				listed = append(listed, l.stream)
			}
		}
	}

	s.muxer.setStreams(slices.DeleteFunc(listed, func(e elementaryStream) bool { return e.pid == 0 }))
}

// extentOf returns the part of an entry that lies within the nth Period, in the presentation's time.
func extentOf(w *cache.Window, n int, stream *timeline.Stream, e *timeline.Entry) (start, end time.Duration) {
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

// load queues the frames of one segment. If the segment cannot be had, it leaves a hole.
func (s *Remuxer) load(
	ctx context.Context,
	w *cache.Window,
	l *trackQueue,
	p *timeline.Period,
	stream *timeline.Stream,
	e *timeline.Entry,
) {
	init := stream.Track.Init
	data := e.Segment.Data
	if stream.Variant != "" {
		run := cache.Run{Service: s.Service, Token: w.Token, ID: stream.Run}
		var err error
		data, _, err = s.Renditions.Segment(ctx, run, stream.Variant, e.Time, true)
		if err != nil {
			return
		}

		header, _, _ := s.Renditions.Init(ctx, run, stream.Variant, true)
		init, err = media.ParseInit(header)
		if err != nil {
			return
		}
	}

	fragments, _ := init.ParseSegment(data, e.Time)
	zero := p.Start + s.shift - media.Duration(int64(stream.Offset), stream.Track.Init.Timescale)
	for _, f := range fragments {
		at := int64(f.DecodeTime) - init.EditOffset
		for i := range f.Samples {
			sample := &f.Samples[i]
			l.add(
				init.Init,
				sample,
				zero+media.Duration(at, init.Timescale),
				zero+media.Duration(at+int64(sample.CompositionOffset), init.Timescale),
			)

			at += int64(sample.Duration)
		}
	}
}

// add queues a frame. Where Periods overlap, it keeps decode times rising: sound loses a frame, and a
// picture is decoded later.
func (l *trackQueue) add(init *bmff.Init, sample *bmff.Sample, dts, pts time.Duration) {
	const step = time.Millisecond
	isVideo := l.stream.streamID == idVideo
	l.hadKeyFrame = l.hadKeyFrame || sample.IsSync() || !isVideo
	if isVideo {
		dts = max(dts-reorderMargin, l.last+step)
	}

	// Sound that overruns its Period would play over the next one's picture.
	overruns := !isVideo && (pts < l.loadedFrom-maxOverrun || pts > l.loadedUntil+maxOverrun)
	if l.hadKeyFrame && dts >= l.last+step && !overruns {
		stream := l.stream
		l.frames = append(l.frames, frame{
			stream: &stream,
			dts:    dts,
			pts:    max(pts, dts),
			sync:   isVideo && sample.IsSync(),
			data:   frameSample(init, sample),
		})

		l.last = dts
	}
}
