package route

import (
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// publishPartial hands on the start of the segment at the head of the reorder queue, each time another
// of its samples is whole. The segment is taken to be like the one before, if there is one, and the cache
// takes it only if its time says so.
func (c *channel) publishPartial(s *objectState) {
	o := s.object
	reach := o.Have.Reach(0)
	isNext := len(c.reorderQueue) > 0 && c.reorderQueue[0] == s
	if !isNext || reach <= s.awaited || !isMedia(o.Data) {
		return
	}

	if c.track.latest == nil && c.track.published == 0 {
		c.track.latest = c.service.segmenter.describeFirst(c, s)
	}

	like := c.track.latest
	if like == nil {
		return
	}

	fragments := salvage.Read(like.Track.Init.Init, o.Data[:reach], o.Have[:1], c.track.decodeEnd)
	s.awaited = reach
	if len(fragments) == 0 {
		return
	}

	for _, sample := range fragments[len(fragments)-1].Samples {
		if len(sample.Data) < int(sample.Size) {
			s.awaited = int(min(sample.Offset+int64(sample.Size), assembly.MaxObjectSize)) - 1
			break
		}
	}

	c.service.host.AddPartial(like, fragments)
}

// describeFirst returns what the signaling says of a channel's first segment, or nil if that is not enough yet.
func (s *segmenter) describeFirst(c *channel, first *objectState) *media.Segment {
	o := first.object
	file := &media.File{Name: c.table.describe(first.toi, c.representation()).Location, Data: o.Data, Arrived: o.Last}
	place, init := s.locate(pendingSegment{channel: c, file: file, have: o.Have})
	if init == nil {
		return nil
	}

	like := new(media.Segment)
	s.describe(like, c, place, init)

	return like
}
