package transcode

import (
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// feed gives ffmpeg the segments that a viewer is near. It returns a channel that tells of more.
func (c *pictureJob) feed() <-chan struct{} {
	w, changed := c.peek()
	period, stream := w.StreamOf(c.run)
	if stream == nil || w.Token != c.token {
		c.process.end()
		return nil
	}

	wanted := c.pool.wantedOf(c.job)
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
