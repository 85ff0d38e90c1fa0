package bmff

import (
	"errors"
	"fmt"
	"math"
)

// Segment is the movie fragments of a media segment.
type Segment []Fragment

// ParseSegment reads a media segment without copying it, and checks that every
// sample lies in an mdat. A fragment without a tfdt follows the one before it,
// and a first one starts at decodeTime.
func (i *Init) ParseSegment(data []byte, decodeTime uint64) (Segment, error) {
	boxes, err := Split(data)
	if err != nil {
		return nil, err
	}

	var (
		segment Segment
		leading [][]byte
		samples int
	)

	for n, box := range boxes {
		switch box.Type {
		case "emsg", "prft":
			leading = append(leading, box.Raw)
		case "moof":
			f, err := i.ParseFragment(data, box)
			if err == nil {
				err = f.bind(data, boxes[n+1:])
			}
			if err != nil {
				return nil, err
			}
			samples += len(f.Samples) + 1
			if samples > MaxSamples {
				return nil, fmt.Errorf("segment has more than %d samples", MaxSamples)
			}
			if !f.timed {
				f.DecodeTime = decodeTime
			}
			f.Leading = leading
			leading = nil
			segment = append(segment, f)
			decodeTime = f.DecodeTime + f.Duration()
		}
	}

	if segment.SampleCount() == 0 {
		return nil, errors.New("segment has no samples")
	}

	return segment, nil
}

// bind finds the samples' data in the boxes that follow their moof.
func (f *Fragment) bind(data []byte, boxes []Box) error {
	for n := range f.Samples {
		s := &f.Samples[n]
		end := s.Offset + int64(s.Size)
		for len(boxes) > 0 && (boxes[0].Type != "mdat" || end > int64(boxes[0].Offset+len(boxes[0].Raw))) {
			boxes = boxes[1:]
		}

		if len(boxes) == 0 || end < s.Offset || s.Offset < int64(boxes[0].Offset+boxHeaderSize) {
			return fmt.Errorf("sample %d lies outside the media data: it needs bytes %d to %d of %d",
				n+1, s.Offset, end, len(data))
		}

		s.Data = data[s.Offset:end:end]
	}

	return nil
}

// SampleCount returns the number of samples in all fragments.
func (s Segment) SampleCount() int {
	count := 0
	for i := range s {
		count += len(s[i].Samples)
	}

	return count
}

// FirstSample returns the sample that is decoded first, or a zero one.
func (s Segment) FirstSample() Sample {
	for i := range s {
		if len(s[i].Samples) > 0 {
			return s[i].Samples[0]
		}
	}

	return Sample{}
}

// DecodeEnd returns the decode time of the sample that would come next.
func (s Segment) DecodeEnd() uint64 {
	last := &s[len(s)-1]
	return last.DecodeTime + last.Duration()
}

// Span returns the earliest composition time and the duration.
func (s Segment) Span() (start int64, duration uint64) {
	start = math.MaxInt64
	for i := range s {
		at := int64(s[i].DecodeTime)
		for n := range s[i].Samples {
			start = min(start, at+int64(s[i].Samples[n].CompositionOffset))
			at += int64(s[i].Samples[n].Duration)
		}
	}

	return start, s.DecodeEnd() - s[0].DecodeTime
}

// Playable reports whether the segment, as it was read, is one that browsers
// accept: Media Source Extensions want a tfdt and relative offsets in every fragment.
func (s Segment) Playable() bool {
	for i := range s {
		if !s[i].timed || s[i].absolute {
			return false
		}
	}

	return true
}
