package transport

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

const (
	// maxPESSize is several times the largest picture that a broadcast level allows.
	maxPESSize = 8 << 20
	// A segment ends at the first chance after minSegment, and at the latest after maxSegment or maxSegmentSize.
	minSegment     = 950 * time.Millisecond
	maxSegment     = 4 * time.Second
	maxSegmentSize = 16 << 20
)

var (
	errCounter  = errors.New("transport packets are missing")
	errTooLarge = fmt.Errorf("a PES packet is larger than %d bytes", maxPESSize)
)

// packer makes segments of the PES packets of one stream.
type packer interface {
	// add takes a whole packet, whose times do not wrap. It must not keep the data.
	add(pes *mp2t.PES)
	// interrupt hands on what is whole, because what follows does not continue it.
	interrupt()
}

// stream puts together the PES packets of one PID.
type stream struct {
	programme *programme
	pid       uint16
	codec     mp2t.Codec
	kind      media.Kind
	language  string
	// isDescription is true for audio description.
	isDescription bool
	packer        packer
	flow          media.Flow

	// counter is that of the last packet, if hasCounter.
	counter    uint8
	hasCounter bool
	// pending holds the start of a PES packet. It is empty while one is waited for.
	pending []byte
	// isPadded is true if the last packet in pending had stuffing.
	isPadded bool
}

// newStream returns nil for a stream that is not read.
func newStream(p *programme, entry *mp2t.Stream) *stream {
	s := &stream{
		programme:     p,
		pid:           entry.PID,
		codec:         entry.Codec(),
		language:      entry.Language(),
		isDescription: entry.IsDescription(),
		flow:          media.Flow{Name: fmt.Sprintf("PID %#x", entry.PID)},
	}

	switch s.codec {
	case mp2t.MPEG2Video, mp2t.H264, mp2t.HEVC:
		s.kind = media.Video
		s.packer = newVideoPacker(s)
	case mp2t.AAC, mp2t.AC3, mp2t.EAC3, mp2t.AC4:
		s.kind = media.Audio
		s.packer = &soundPacker{stream: s}
	case mp2t.TTML:
		s.kind = media.Text
		s.packer = &textPacker{stream: s}
	case "":
		return nil
	default:
		p.fault(fault.Unsupported, fmt.Errorf("%s carries %s", s.flow.Name, s.codec))
		return nil
	}

	return s
}

func (s *stream) isLike(other *stream) bool {
	return s.pid == other.pid && s.codec == other.codec && s.language == other.language &&
		s.isDescription == other.isDescription
}

func (s *stream) trackID() string { return fmt.Sprintf("%s-%d", s.kind, s.pid) }

// newTrack describes the stream with an init segment of our own making.
func (s *stream) newTrack(id string, data []byte) *media.Track {
	init, err := media.ParseInit(data)
	if err != nil {
		s.programme.fault(fault.BadSegment, err)
		return nil
	}

	described := mpd.Description{Language: s.language}
	if s.isDescription {
		described.Roles = []mpd.Descriptor{{Scheme: mpd.RoleScheme, Value: media.RoleDescription}}
	}

	track := media.NewTrack(id, init, described)
	track.Flow = s.flow.Name

	return track
}

func (s *stream) push(p *mp2t.Packet) {
	isDuplicate := s.hasCounter && p.Counter == s.counter && !p.Discontinuous && bytes.HasSuffix(s.pending, p.Payload)
	if p.Payload == nil || isDuplicate {
		return
	}

	s.flow.Packets++
	s.flow.Bytes += int64(len(p.Payload))
	s.programme.heardAt = s.programme.demuxer.now
	s.checkCounter(p)

	if s.kind != media.Text && (p.Scrambled || p.Starts) {
		s.programme.isScrambled = p.Scrambled
	}

	switch {
	case p.Scrambled:
		s.interrupt()
		return
	case p.Starts:
		s.finish()
	case len(s.pending) == 0:
		return
	case len(s.pending) > maxPESSize:
		s.programme.fault(fault.OverLimit, errTooLarge)
		s.isPadded = false
		s.interrupt()

		return
	}

	s.pending = append(s.pending, p.Payload...)
	s.isPadded = p.IsPadded
	if size := mp2t.PESSize(s.pending); size > 0 && len(s.pending) >= size {
		s.finish()
	}
}

// checkCounter notices lost packets (ISO/IEC 13818-1 §2.4.3.3).
func (s *stream) checkCounter(p *mp2t.Packet) {
	missing := (p.Counter - s.counter - 1) & 0x0f
	isRepeat := p.Counter == s.counter && len(s.pending) == 0 && !p.Starts
	if s.hasCounter && missing > 0 && !isRepeat {
		if !p.Discontinuous {
			s.flow.LostBytes += int64(missing) * int64(len(p.Payload))
			s.noteLoss(errCounter)
		}

		s.interrupt()
	}

	s.counter = p.Counter
	s.hasCounter = true
}

func (s *stream) noteLoss(cause error) {
	s.flow.LostObjects++
	s.programme.lostAt = s.programme.demuxer.now
	s.programme.fault(fault.LostObject, fmt.Errorf("%s: %w", s.flow.Name, cause))
}

// finish hands on the pending PES packet, to which nothing more belongs.
func (s *stream) finish() {
	data := s.pending
	s.pending = s.pending[:0]
	if len(data) == 0 {
		return
	}

	pes, err := mp2t.ParsePES(data)
	if size := mp2t.PESSize(data); size > len(data) {
		err = bits.Short(errors.New("a PES packet is cut short"), len(data), size)
	}

	if err != nil {
		s.noteLoss(err)
		s.packer.interrupt()

		return
	}

	if pes.IsTimed {
		delay := mp2t.Step(pes.DTS, pes.PTS)
		pes.DTS = s.programme.unwrap(pes.DTS)
		pes.PTS = pes.DTS + delay
	}

	s.flow.Objects++
	s.packer.add(&pes)
}

// interrupt gives up the pending PES packet, unless its stuffing shows that it is whole.
func (s *stream) interrupt() {
	if s.isPadded && mp2t.PESSize(s.pending) == 0 {
		s.finish()
	}

	s.pending = s.pending[:0]
	s.packer.interrupt()
}

func (s *stream) flush() {
	s.interrupt()
	s.hasCounter = false
}
