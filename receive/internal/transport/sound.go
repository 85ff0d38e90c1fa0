package transport

import (
	"bytes"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
)

// maxFrameSize is more than a frame of any of the formats.
const maxFrameSize = 1 << 17

// soundPacker finds the frames of a sound, and cuts them into segments. A frame may span PES packets.
type soundPacker struct {
	*stream
	track *media.Track

	// rest holds the start of a frame.
	rest []byte
	// next is the time of the next frame in the track's ticks, or 0 while that is not known.
	next     int64
	fragment bmff.Fragment
}

func (s *soundPacker) add(pes *mp2t.PES) {
	// The time is that of the first frame that starts in the packet (ISO/IEC 13818-1 §2.4.3.7).
	timedFrom := len(s.rest)
	isTimeUnused := pes.IsTimed

	data := slices.Concat(s.rest, pes.Data)
	s.rest = nil
	for at := 0; at < len(data); {
		f, isWhole := s.frameAt(data[at:], at == timedFrom)
		switch {
		case f.size == 0:
			s.interrupt()
			at++

			continue

		case !isWhole:
			s.rest = data[at:]
			return
		}

		if f.init != nil {
			s.follow(f.init())
		}

		if isTimeUnused && at >= timedFrom && !f.isAddition && s.track != nil {
			isTimeUnused = false
			s.setTime(pes.PTS, f.ticks)
		}

		s.place(&f)
		at += f.size
	}
}

// frameAt reads the frame that some data starts with. Its size is 0 if there is none.
func (s *soundPacker) frameAt(data []byte, startsPacket bool) (f frame, isWhole bool) {
	const longestHeader = 8

	if len(data) < longestHeader {
		return frame{size: longestHeader}, false
	}

	f = readFrame(s.codec, data, startsPacket)
	if f.size > maxFrameSize {
		return frame{}, false
	}

	// A sync word may also turn up by chance, so the first after a loss counts only if another follows it.
	isDoubtful := s.next == 0 && !startsPacket && len(data) != f.size
	if isDoubtful && (len(data) < f.size+longestHeader || readFrame(s.codec, data[f.size:], false).size == 0) {
		return frame{}, false
	}

	return f, f.size <= len(data)
}

// follow begins another track if the format has changed.
func (s *soundPacker) follow(header []byte) {
	if s.track != nil && bytes.Equal(header, s.track.Init.Data) {
		return
	}

	s.cut()
	before := s.track
	s.track = s.newTrack(s.trackID(), header)
	if before == nil || s.track == nil || before.Init.Timescale != s.track.Init.Timescale {
		s.next = 0
	}
}

// setTime lets the frames count on by themselves, unless a timestamp is more than half a frame off.
func (s *soundPacker) setTime(pts int64, frameTicks int) {
	at := media.Ticks(media.Duration(pts, mp2t.Timescale), s.track.Init.Timescale)
	if max(at-s.next, s.next-at) > int64(frameTicks/2) {
		s.cut()
		s.next = at
	}
}

func (s *soundPacker) place(f *frame) {
	samples := s.fragment.Samples
	switch {
	case s.next == 0 || s.track == nil || f.data == nil:
		return
	case f.isAddition:
		if len(samples) > 0 && len(samples[len(samples)-1].Data) < maxFrameSize {
			last := &samples[len(samples)-1]
			last.Data = slices.Concat(last.Data, f.data)
			last.Size = uint32(len(last.Data))
		}

		return
	}

	// A segment ends only when the next frame has begun, since additions to its last may still come.
	if media.Duration(s.next-int64(s.fragment.DecodeTime), s.track.Init.Timescale) >= time.Second {
		s.cut()
	}

	if len(s.fragment.Samples) == 0 {
		s.fragment.DecodeTime = uint64(s.next)
	}

	sample := bmff.Sample{Duration: uint32(f.ticks), Size: uint32(len(f.data)), Flags: bmff.FlagsSync, Data: f.data}
	s.fragment.Samples = append(s.fragment.Samples, sample)
	s.next += int64(f.ticks)
}

func (s *soundPacker) interrupt() {
	s.cut()
	s.rest = nil
	s.next = 0
}

func (s *soundPacker) cut() {
	if len(s.fragment.Samples) > 0 {
		s.programme.publish(s.track, s.fragment)
	}

	s.fragment = bmff.Fragment{}
}
