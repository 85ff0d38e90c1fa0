package timeline

import (
	"math/bits"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Presentation is what a timeline held at one moment. It never changes.
type Presentation struct {
	Periods []Period
	Ended   bool
	// Origin is where a static presentation starts, which its manifest calls 0. Origin is 0 in a live presentation.
	Origin time.Duration
	// End is where the longest audio or video track ends.
	End time.Duration
	// LongestSegment is the longest duration listed for audio or video.
	LongestSegment time.Duration
	// LongestPortion is the longest that any portion has ever been, so it never shrinks.
	LongestPortion time.Duration
	// Former holds the latest streams that have left the window.
	Former []Stream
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
	// Silent holds the streams that have nothing but gaps, or nothing yet.
	Silent []Stream
	Slots  []Slot
	// Memo is nil while the Period is likely to change.
	Memo *Memo
}

// TimeOf returns when a time of one of the Period's streams falls in the presentation.
func (p *Period) TimeOf(s *Stream, ticks uint64) time.Duration {
	return p.Start + media.Duration(int64(ticks-s.Offset), s.Track.Init.Timescale)
}

// Add adds a stream to Streams, or to Silent if it has no entries.
func (p *Period) Add(s Stream) {
	if len(s.Entries) > 0 {
		p.Streams = append(p.Streams, s)
	} else {
		p.Silent = append(p.Silent, s)
	}
}

// Find returns the first stream that matches, silent or not, or nil.
func (p *Period) Find(match func(*Stream) bool) *Stream {
	for _, streams := range [][]Stream{p.Streams, p.Silent} {
		for i := range streams {
			if match(&streams[i]) {
				return &streams[i]
			}
		}
	}

	return nil
}

// Stream is one track within one Period.
type Stream struct {
	Run     int
	Variant string // "" as broadcast
	Track   *media.Track
	// Offset is the track's own time at the Period's start, in its ticks.
	Offset  uint64
	Entries []*Entry // at least one
	// WithGaps holds the entries and the gaps between them.
	WithGaps []*Entry

	Rendition Rendition
	// Portions divides the stream by slots, as far as it is known.
	Portions []Portion
	// Joined is the number of the first slot for which playlists may use the stream, if it came late.
	Joined int
}

// Bandwidth returns the highest bit rate of a listed segment, rounded up to a
// power of two so that it seldom changes.
func (s *Stream) Bandwidth() uint32 {
	return 1 << bits.Len32(uint32(min(s.PeakBitrate(), 1<<30)))
}

// PeakBitrate returns the highest bit rate of a listed segment.
func (s *Stream) PeakBitrate() (peak float64) {
	for _, e := range s.Entries {
		peak = max(peak, float64(e.Segment.Size)*8/e.Segment.Length().Seconds())
	}

	return peak
}
