package hls

import (
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// bitrate is in bits per second.
type bitrate struct{ peak, average uint64 }

// bitrateOf measures a stream, since what stations state is often far off. A conversion is held to its own.
func bitrateOf(s *timeline.Stream) bitrate {
	stated := uint64(s.Track.Bandwidth)
	if s.Variant != "" {
		return bitrate{peak: stated, average: stated}
	}

	var size, seconds float64
	for _, e := range s.Entries {
		size += float64(e.Segment.Size)
		seconds += e.Segment.Length().Seconds()
	}

	return bitrate{peak: max(stated, uint64(s.PeakBitrate())+1), average: uint64(size*8/seconds) + 1}
}

// frameRate returns the highest rate of a stream's segments, which is the true one where others have lost frames.
func frameRate(s *timeline.Stream) (rate float64) {
	for _, e := range s.Entries {
		rate = max(rate, float64(e.Segment.Samples)/e.Segment.Length().Seconds())
	}

	return rate
}
