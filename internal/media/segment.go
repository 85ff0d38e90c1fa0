package media

import (
	"errors"
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

const maxSegmentDuration = 2 * time.Minute

// Period is a stretch of programme as the station signals it.
type Period struct {
	ID            string
	Tracks        []TrackRef
	Origin        time.Duration // the Position at which it starts
	AssetID       mpd.Descriptor
	EventStreams  []mpd.EventStream
	Preselections []mpd.Preselection
	Supplemental  []mpd.Descriptor
}

// Segment is one CMAF segment.
type Segment struct {
	Track  *Track
	Period *Period

	// Time is the earliest presentation time. It and Duration are in the track's ticks.
	Time, Duration uint64
	// Skew is how far the track's times run ahead of its Period's first track.
	Skew time.Duration
	// Generation changes when the input starts over, as a looped capture does.
	Generation int

	Name    string // as broadcast, if it has one
	Samples int
	// Salvaged is true if the segment lacks samples that were sent.
	Salvaged bool
	// IsDependent is true if decoding cannot start at its first sample.
	IsDependent bool
	// Size is the length of Data, which a writer to disk may have let go.
	Size int
	Data []byte
	// Stored, if set, has the data in the place of Data.
	Stored  Stored
	Arrived time.Time // by the input's clock
	// Released is when reception handed it on, by the same clock. That is later than Arrived if it waited for
	// its signaling or for lost packets.
	Released time.Time
}

// Stored is data on a disk.
type Stored interface {
	Read() ([]byte, error)
}

// HasData reports whether the segment has any, in memory or on disk.
func (s *Segment) HasData() bool { return s.Data != nil || s.Stored != nil }

// Load returns the segment with its data in memory, for which it may wait for the disk.
func (s *Segment) Load() (*Segment, error) {
	if s.Stored == nil {
		return s, nil
	}

	data, err := s.Stored.Read()
	if err != nil {
		return nil, err
	}

	loaded := *s
	loaded.Stored = nil
	loaded.Data = data

	return &loaded, nil
}

// Bytes returns the data, or nil if there is none or it cannot be read. Other programs reach it through cache.
//
// Deprecated: Use Load, which says why the data cannot be read.
func (s *Segment) Bytes() []byte {
	loaded, err := s.Load()
	if err != nil {
		return nil
	}

	return loaded.Data
}

// Partial is a segment that is still arriving. Its Fragments point into reception's
// buffers, and their later samples lack their data.
type Partial struct {
	*Segment
	Fragments bmff.Segment
}

// NewSegment times a segment by its own boxes.
func NewSegment(init *Init, boxes bmff.Segment, data []byte) (*Segment, error) {
	start, duration := boxes.Span()
	if duration > uint64(Ticks(maxSegmentDuration, init.Timescale)) {
		return nil, fmt.Errorf("segment lasts longer than %v", maxSegmentDuration)
	}

	start -= init.EditOffset
	end := start + int64(duration)
	// What lies before time zero, such as an encoder's priming, is not presented.
	start = max(start, 0)
	if end <= start {
		return nil, errors.New("segment has no duration")
	}

	return &Segment{
		Time:        uint64(start),
		Duration:    uint64(end - start),
		Samples:     boxes.SampleCount(),
		IsDependent: len(boxes[0].Samples) > 0 && !boxes[0].Samples[0].IsSync(),
		Size:        len(data),
		Data:        data,
	}, nil
}

// Template returns what the next segment is likely to have in common with this one. After
// a loss it returns nil, because the next may then not be decodable as it comes.
func (s *Segment) Template() *Segment {
	if s.Salvaged {
		return nil
	}

	return &Segment{Track: s.Track, Period: s.Period, Skew: s.Skew}
}

// Position returns the segment's start on the timeline that a service's tracks
// share. Only differences between positions have a meaning.
func (s *Segment) Position() time.Duration {
	return Duration(int64(s.Time), s.Track.Init.Timescale) - s.Skew
}

// Length returns the segment's duration.
func (s *Segment) Length() time.Duration { return Duration(int64(s.Duration), s.Track.Init.Timescale) }

// Duration converts ticks, rounding toward zero.
func Duration(ticks int64, timescale uint32) time.Duration {
	scale := int64(timescale)
	return time.Duration(ticks/scale)*time.Second + time.Duration(ticks%scale*1e9/scale)
}

// Ticks converts a duration to the nearest tick.
func Ticks(d time.Duration, timescale uint32) int64 {
	if d < 0 {
		return -Ticks(d.Abs(), timescale)
	}

	scale := int64(timescale)
	return int64(d/time.Second)*scale + (int64(d%time.Second)*scale+5e8)/1e9
}
