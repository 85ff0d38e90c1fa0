package media

import (
	"math"

	"github.com/atsc3gw/atsc3gw/internal/wire/aac"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

// Silence returns a segment of silence for a track, or nil if the track is not clear AAC.
func Silence(init *Init, time, duration uint64) []byte {
	config, err := aac.ParseConfig(init.Config)
	if init.Format != "mp4a" || init.Encrypted || err != nil {
		return nil
	}

	frame := config.SilentFrame()
	frameTicks := max(1, uint64(init.Timescale)*aac.FrameSamples/uint64(config.SampleRate))
	count := max(1, (duration+frameTicks/2)/frameTicks)
	if frame == nil || count > bmff.MaxSamples/2 {
		return nil
	}

	fragment := bmff.Fragment{Sequence: 1, DecodeTime: uint64(max(0, int64(time)+init.EditOffset))}
	for range count {
		fragment.Samples = append(fragment.Samples, bmff.Sample{
			Duration: uint32(frameTicks),
			Size:     uint32(len(frame)),
			Flags:    bmff.FlagsSync,
			Data:     frame,
		})
	}

	// The last frame takes up the difference, so that the segment is as long as it is listed.
	fragment.Samples[count-1].Duration = uint32(duration - (count-1)*frameTicks)

	return bmff.Segment{fragment}.Marshal(init.TrackID)
}

// Still returns a segment that shows the key frame of another for some time, or nil if that has none. A player
// then goes on with the sound, where a hole in the picture would stop it.
func Still(source *Segment, time, duration uint64) []byte {
	init := source.Track.Init
	fragments, err := init.ParseSegment(source.Data, source.Time)
	if err != nil || source.IsDependent || init.Encrypted || duration > math.MaxUint32 {
		return nil
	}

	key := fragments.FirstSample()
	key.Duration = uint32(duration)
	key.CompositionOffset = 0
	if nal.CodecOf(init.Format) == nal.HEVC {
		if spliced := nal.Splice(key.Data, init.LengthSize); spliced != nil {
			key.Data = spliced
		}
	}

	fragment := bmff.Fragment{
		Sequence:   1,
		DecodeTime: uint64(max(0, int64(time)+init.EditOffset)),
		Samples:    []bmff.Sample{key},
	}

	return bmff.Segment{fragment}.Marshal(init.TrackID)
}
