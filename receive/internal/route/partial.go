package route

import (
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
)

// publishPartial hands on the start of the segment at the head of the reorder queue, each time another
// of its samples is whole. The segment is taken to be like the one before, and the cache takes it only
// if its time says so.
func (c *channel) publishPartial(s *objectState) {
	o := s.object
	like := c.track.latest
	reach := o.Have.Reach(0)
	isNext := len(c.reorderQueue) > 0 && c.reorderQueue[0] == s
	if like == nil || !isNext || reach <= s.awaited || !isMedia(o.Data) {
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
