package transcode

import (
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// listedPicture is a segment of the source, whole or still arriving.
type listedPicture struct {
	*timeline.Entry
	// chunks is nil if it is whole. Otherwise its Segment holds only the first of them, and its length is a guess.
	chunks []chunk.Chunk
}

// load returns the segment with its data in memory.
func (l listedPicture) load() (listedPicture, error) {
	entry := *l.Entry

	var err error
	entry.Segment, err = entry.Segment.Load()

	return listedPicture{Entry: &entry, chunks: l.chunks}, err
}

// picturesOf returns a stream's segments that have data, and last the arriving one, if decoding can start there.
func picturesOf(w *playback.Window, stream *timeline.Stream) (pictures []listedPicture) {
	whole, arriving := w.Received(stream)
	for _, e := range whole {
		if e.Segment.HasData() {
			pictures = append(pictures, listedPicture{Entry: e})
		}
	}

	if arriving == nil || len(arriving.Chunks) == 0 || !arriving.Chunks[0].Independent {
		return pictures
	}

	latest := stream.WithGaps[len(stream.WithGaps)-1]
	start := &media.Segment{Track: stream.Track, Time: arriving.Time, Data: arriving.Chunks[0].Data}
	entry := &timeline.Entry{Time: arriving.Time, Duration: latest.Duration, Segment: start}

	return append(pictures, listedPicture{Entry: entry, chunks: arriving.Chunks})
}

// feed gives ffmpeg the segments that a viewer is near. It returns a channel that tells of more.
func (c *pictureJob) feed() <-chan struct{} {
	w := c.source.Peek(playback.Interest{Since: c.pool.nextOf(c.job), ChunksOf: media.Video})
	period, stream := w.StreamOf(c.run)
	if stream == nil || w.Token != c.token {
		c.process.end()
		return nil
	}

	wanted := c.pool.wantedOf(c.job)
	for _, l := range picturesOf(&w, stream) {
		if c.isFeeding(l) {
			c.loadAndSend(period, stream, l)
		}

		if l.Time <= c.lastFed || c.process.isEnded {
			continue
		}

		// A segment that starts without a key frame gets a job of its own, which makes a key frame there.
		if l.Segment.IsDependent || c.pool.Converted.Segment(c.track, l.Time) != nil {
			c.process.end()
			break
		}

		length := media.Duration(int64(l.Duration), c.init.Timescale)
		isAwaited := len(c.fed) > 0 && len(c.fed) < minFed && c.fed[0].end <= wanted+length+maxSeam
		if period.TimeOf(stream, l.Time) > wanted+lookAhead && !isAwaited {
			return w.Changed
		}

		c.loadAndSend(period, stream, l)
	}

	if w.Ended || period != &w.Periods[len(w.Periods)-1] {
		c.process.end()
	}

	return w.Changed
}

// isFeeding reports whether ffmpeg has had only the first chunks of a segment.
func (c *pictureJob) isFeeding(l listedPicture) bool {
	return len(c.fed) > 0 && c.fed[len(c.fed)-1].isArriving && c.lastFed == l.Time
}

// loadAndSend ends the job before a segment that cannot be read. Whoever asks for that segment gets the error.
func (c *pictureJob) loadAndSend(period *timeline.Period, stream *timeline.Stream, l listedPicture) {
	loaded, err := l.load()
	if err != nil {
		c.process.end()
		return
	}

	c.send(period, stream, loaded)
}

// send gives ffmpeg what it has not had of a segment in memory.
func (c *pictureJob) send(period *timeline.Period, stream *timeline.Stream, l listedPicture) {
	ticks := func(at uint64) int64 {
		return media.Ticks(media.Duration(int64(at), c.init.Timescale)-c.origin, videoTimescale)
	}

	if !c.isFeeding(l) {
		c.fed = append(c.fed, fedSegment{time: l.Time, from: ticks(l.Segment.Time)})
		c.lastFed = l.Time
	}

	segment := &c.fed[len(c.fed)-1]
	segment.to = ticks(l.End())
	segment.end = period.TimeOf(stream, l.End())
	segment.isArriving = l.chunks != nil
	if !segment.isArriving {
		c.sendFrames(l.Segment.Data, l.Segment.Time, segment.frames)
		return
	}

	for _, next := range l.chunks[min(segment.chunks, len(l.chunks)):] {
		segment.frames += c.sendFrames(next.Data, l.Time, 0)
		segment.chunks++
	}
}

// sendFrames gives ffmpeg a segment or a chunk without its first frames, and returns how many that leaves.
func (c *pictureJob) sendFrames(data []byte, time uint64, skip int) int {
	fragments, _ := c.init.ParseSegment(data, time) // reception has parsed the data
	isNew := func(*bmff.Sample) bool {
		skip--
		return skip < 0
	}

	var rest bmff.Segment
	for i := range fragments {
		rest = append(rest, fragments[i].Select(isNew)...)
	}

	if len(rest) > 0 {
		c.process.send(c.rebase(rest))
	}

	return rest.SampleCount()
}

// rebase rewrites a segment so that its times count from the origin. It also moves decode times earlier, so
// that no composition offset is negative: ffmpeg would show every picture late by the most negative one.
func (c *pictureJob) rebase(fragments bmff.Segment) []byte {
	margin := media.Ticks(reorderMargin, c.init.Timescale)
	shift := media.Ticks(c.origin, c.init.Timescale) + c.init.EditOffset + margin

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
