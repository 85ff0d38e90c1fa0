package media

import (
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// Cut returns the fragments of a segment's samples whose middle lies between two of its track's times.
func Cut(init *Init, data []byte, from, to uint64) (kept bmff.Segment) {
	fragments, _ := init.ParseSegment(data, from) // reception has parsed the data
	for i := range fragments {
		at := int64(fragments[i].DecodeTime) - init.EditOffset
		runs := fragments[i].Select(func(s *bmff.Sample) bool {
			middle := at + int64(s.Duration/2)
			at += int64(s.Duration)

			return middle >= int64(from) && middle < int64(to)
		})

		kept = append(kept, runs...)
	}

	return kept
}

// From returns a segment without its samples before a time, or nil if none is left. It suits only sound,
// of which decoding may begin at any sample.
func (s *Segment) From(time uint64) *Segment {
	init := s.Track.Init
	kept := Cut(init, s.Data, time, s.Time+s.Duration)
	if len(kept) == 0 {
		return nil
	}

	cut, err := NewSegment(init, kept, kept.Marshal(init.TrackID))
	if err != nil {
		return nil
	}

	rest := *s
	rest.Time = cut.Time
	rest.Duration = cut.Duration
	rest.Samples = cut.Samples
	rest.Size = cut.Size
	rest.Data = cut.Data
	rest.Salvaged = true

	return &rest
}
