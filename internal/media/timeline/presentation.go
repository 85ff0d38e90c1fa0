package timeline

import (
	"math/bits"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// minOverlap is how far a segment must reach into a Period to be listed in it.
const minOverlap = 100 * time.Millisecond

// Presentation is what a timeline held at one moment. It never changes.
type Presentation struct {
	Periods []Period
	Ended   bool
	// End is where the longest audio or video track ends.
	End time.Duration
	// LongestSegment is the longest duration listed for audio or video.
	LongestSegment time.Duration
}

// Period is a stretch of the presentation in which each track keeps its init
// segment and its timestamps run on.
type Period struct {
	ID    int
	Start time.Duration
	// Station is the station's Period, of which Elapsed had passed at Start.
	Station *media.Period
	Elapsed time.Duration
	Streams []Stream // video first
}

// TimeOf returns when a time of one of the Period's streams falls in the presentation.
func (p *Period) TimeOf(s *Stream, ticks uint64) time.Duration {
	return p.Start + media.Duration(int64(ticks-s.Offset), s.Track.Init.Timescale)
}

// Stream is one track within one Period.
type Stream struct {
	Run     int
	Variant string // "" as broadcast
	Track   *media.Track
	// Offset is the track's own time at the Period's start, in its ticks.
	Offset  uint64
	Entries []*Entry // at least one
}

// Bandwidth returns the highest bit rate of a listed segment, rounded up to a
// power of two so that it seldom changes.
func (s *Stream) Bandwidth() uint32 {
	var peak float64
	for _, e := range s.Entries {
		peak = max(peak, float64(e.Segment.Size)*8/e.Segment.Length().Seconds())
	}

	return 1 << bits.Len32(uint32(min(peak, 1<<30)))
}

// Presentation returns what is held now.
func (t *Timeline) Presentation() Presentation {
	out := Presentation{Ended: t.ended}
	for _, p := range t.periods {
		lead := p.members[0]
		start := p.start
		leading := t.listed(p, lead)
		if len(leading) == 0 {
			continue
		}

		if t.ended && len(out.Periods) == 0 {
			start = max(start, lead.run.start(leading[0])) // a recording starts with what is left
		}

		period := Period{
			ID:      p.id,
			Start:   start - t.zero,
			Station: p.station,
			Elapsed: start - lead.run.epoch.shift - p.station.Origin,
		}

		for _, l := range p.members {
			entries := t.listed(p, l)
			if len(entries) == 0 {
				continue
			}

			last := entries[len(entries)-1]
			period.Streams = append(period.Streams, Stream{
				Run:     l.run.id,
				Variant: "",
				Track:   last.Segment.Track,
				Offset:  l.run.ticks(start),
				Entries: entries,
			})

			if l.track.Kind != media.Text {
				out.End = max(out.End, l.run.end(last)-t.zero)
				for _, e := range entries {
					out.LongestSegment = max(out.LongestSegment, e.Segment.Length())
				}
			}
		}

		out.Periods = append(out.Periods, period)
	}

	return out
}

// listed returns the entries that a Period lists of one track. Those beyond the horizon are listed at once,
// unless it is already plain that they will belong to the next Period.
func (t *Timeline) listed(p *period, l periodTrack) []*Entry {
	return slices.DeleteFunc(slices.Clone(l.run.entries), func(e *Entry) bool {
		overlap := min(minOverlap, e.Segment.Length()/2)
		if l.run.end(e)-overlap < l.from || l.run.start(e)+overlap >= l.until {
			return true
		}

		return !t.ended && l.run.middle(e) > t.horizon && e.Segment.Period.ID != p.station.ID
	})
}
