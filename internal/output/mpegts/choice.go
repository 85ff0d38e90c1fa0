package mpegts

import (
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

// choices returns a Period's first picture, and then each sound in the order of preference and in a form that
// plays if there is one.
func choices(p *timeline.Period) (chosen []*timeline.Stream) {
	hasVideo := false
	for i := range p.Streams {
		stream := &p.Streams[i]
		isVideo := stream.Track.Kind == media.Video
		if !canCarry(stream) || (isVideo && hasVideo) {
			continue
		}

		chosen = append(chosen, playable(p, stream))
		hasVideo = hasVideo || isVideo
	}

	// A sound with nothing but gaps is still there as silence once it is converted.
	for i := range p.Silent {
		if stream := playable(p, &p.Silent[i]); stream != &p.Silent[i] && canCarry(&p.Silent[i]) {
			chosen = append(chosen, stream)
		}
	}

	return chosen
}

// playable returns the first conversion of a sound that few players decode, or else the stream itself.
func playable(p *timeline.Period, s *timeline.Stream) *timeline.Stream {
	converted := slices.IndexFunc(p.Streams, func(other timeline.Stream) bool {
		return other.Run == s.Run && rendition.IsSound(other.Variant)
	})
	if converted < 0 || formats[s.Track.Init.Format].common {
		return s
	}

	return &p.Streams[converted]
}

// canCarry reports whether a stream is as broadcast, clear, and of a format that MPEG-TS has a type for.
func canCarry(s *timeline.Stream) bool {
	_, known := formats[s.Track.Init.Format]
	return known && s.Variant == "" && !s.Track.Init.Encrypted && !s.Track.IsStaggercast()
}

// addQueues gives each new rendition among some streams a PID, which it keeps through all Periods. One that
// differs only in its codec goes on where the other was.
func (s *Remuxer) addQueues(streams []*timeline.Stream, areOriginals bool) {
	for _, stream := range streams {
		r := stream.Rendition
		isKnown := slices.ContainsFunc(s.queues, func(q *trackQueue) bool {
			r.Codec = q.rendition.Codec
			return q.rendition == r && q.isOriginal == areOriginals
		})

		if !isKnown && len(s.queues) < maxTracks {
			s.queues = append(
				s.queues,
				&trackQueue{
					rendition:  stream.Rendition,
					isOriginal: areOriginals,
					pid:        firstPID + uint16(len(s.queues)),
				},
			)
		}
	}
}

// streamFor returns the stream that is most like a queue's rendition, or nil. So a sound goes on through an ad that
// has only another language.
func (q *trackQueue) streamFor(streams []*timeline.Stream) (best *timeline.Stream) {
	likeness := func(s *timeline.Stream) int {
		r := s.Rendition
		r.Codec = q.rendition.Codec

		return q.rendition.Likeness(r)
	}

	for _, s := range streams {
		if likeness(s) > 0 && (best == nil || likeness(s) > likeness(best)) {
			best = s
		}
	}

	return best
}
