package transport

import (
	"bytes"
	"errors"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

const (
	// maxFrameTicks is the longest that a picture is shown. A larger step of the decode time is a jump.
	maxFrameTicks = mp2t.Timescale
	// maxDelayTicks is more than any picture waits between being decoded and being shown.
	maxDelayTicks   = 2 * mp2t.Timescale
	usualFrameTicks = 3003
)

// videoPacker cuts pictures into segments at their key frames. Each PES packet is one picture, as ATSC A/53 Part 3
// §6.5.1 and A/72 Part 2 require, or the rest of one if it has no time.
type videoPacker struct {
	*stream
	reader   pictureReader
	track    *media.Track
	captions embeddedCaptions

	// pictures holds those of the next segment, and size their bytes.
	pictures []*picture
	size     int
	// frameTicks is the length of the last picture whose length is known.
	frameTicks int64
	// isDecodable is false until a key frame has come, and again after a loss.
	isDecodable bool
	// entry is the key frame at which decoding last began, until its leading pictures have passed.
	entry *picture
}

func newVideoPacker(s *stream) *videoPacker {
	v := &videoPacker{stream: s, reader: new(mpeg2Reader), frameTicks: usualFrameTicks}
	if codec := map[mp2t.Codec]nal.Codec{mp2t.H264: nal.AVC, mp2t.HEVC: nal.HEVC}[s.codec]; codec != nal.Unknown {
		v.reader = &nalReader{codec: codec, sets: map[nal.Role][][]byte{}}
	}

	return v
}

func (v *videoPacker) add(pes *mp2t.PES) {
	p := v.reader.read(pes.Data)
	if !pes.IsTimed {
		v.addUntimed(p, pes.Data)
		return
	}

	if p == nil {
		return
	}

	p.pts = pes.PTS
	p.dts = pes.DTS
	if delay := p.pts - p.dts; delay < 0 || delay > maxDelayTicks {
		v.noteLoss(errors.New("a picture's times do not fit each other"))
		v.interrupt()

		return
	}

	v.captions.extract(p)
	v.place(p)
}

// addUntimed takes a PES packet without a time. One that starts with a start code is a further picture, field or
// slice of the last sample. Any other cannot be read, and shows that the last sample was not whole.
func (v *videoPacker) addUntimed(p *picture, data []byte) {
	last := v.last()
	beginsUnit := bytes.HasPrefix(bytes.TrimLeft(data, "\x00"), []byte{1}) && bytes.HasPrefix(data, []byte{0, 0})
	switch {
	case last == nil:
	case v.size+len(data) > 2*maxSegmentSize, !beginsUnit && v.codec != mp2t.MPEG2Video:
		v.pictures = v.pictures[:len(v.pictures)-1]
		v.noteLoss(errors.New("a picture is spread over several PES packets"))
		v.interrupt()

	case v.codec == mp2t.MPEG2Video:
		last.data = append(last.data, data...)
		v.size += len(data)
	case p != nil:
		last.data = append(last.data, p.data...)
		v.size += len(p.data)
	}
}

func (v *videoPacker) last() *picture {
	if len(v.pictures) == 0 {
		return nil
	}

	return v.pictures[len(v.pictures)-1]
}

// place adds a picture to the next segment, or ends that before it.
func (v *videoPacker) place(p *picture) {
	if last := v.last(); last != nil {
		step := p.dts - last.dts
		if step > 0 && step <= maxFrameTicks {
			v.frameTicks = step
		} else {
			v.interrupt()
		}
	}

	if !v.admit(p) {
		return
	}

	if len(v.pictures) > 0 {
		length := media.Duration(p.dts-v.pictures[0].dts, mp2t.Timescale)
		isFull := length >= maxSegment || v.size >= maxSegmentSize || len(v.pictures) >= bmff.MaxSamples/2
		followsAll := !slices.ContainsFunc(v.pictures, func(other *picture) bool { return other.pts > p.pts })
		if (p.isKey && length >= minSegment) || (isFull && followsAll) || v.size >= 2*maxSegmentSize {
			v.cut()
		}
	}

	v.pictures = append(v.pictures, p)
	v.size += len(p.data)
}

// admit reports whether a picture can be decoded. At a key frame it follows a change of the format.
func (v *videoPacker) admit(p *picture) bool {
	if p.isKey {
		return v.admitKeyFrame(p)
	}

	if v.entry != nil && p.pts > v.entry.pts {
		v.entry = nil
	}

	if v.entry != nil && v.entry.isOpen && !p.isSelfContained {
		// The key frame takes its place in decode order, so that the segment is as long as what it shows.
		if v.last() == v.entry {
			v.entry.dts = min(p.dts, v.entry.pts)
		}

		return false
	}

	return v.isDecodable
}

func (v *videoPacker) admitKeyFrame(p *picture) bool {
	header := v.reader.init()
	if header == nil {
		return false
	}

	if v.track == nil || !bytes.Equal(header, v.track.Init.Data) {
		v.interrupt()
		v.track = v.newTrack(v.trackID(), header)
	} else if !v.isDecodable && v.codec == mp2t.HEVC {
		if spliced := nal.Splice(p.data, nal.LengthSize); spliced != nil {
			p.data = spliced
		}
	}

	v.entry = nil
	if !v.isDecodable {
		v.entry = p
	}

	v.isDecodable = v.track != nil

	return v.isDecodable
}

func (v *videoPacker) interrupt() {
	v.cut()
	v.isDecodable = false
	v.entry = nil
}

// cut publishes the pictures so far.
func (v *videoPacker) cut() {
	pictures := v.pictures
	v.pictures = nil
	v.size = 0
	if len(pictures) == 0 {
		return
	}

	fragment := bmff.Fragment{DecodeTime: uint64(pictures[0].dts)}
	for i, p := range pictures {
		sample := bmff.Sample{
			Duration:          uint32(v.frameTicks),
			Size:              uint32(len(p.data)),
			Flags:             bmff.FlagsNonSync,
			CompositionOffset: int32(p.pts - p.dts),
			Data:              p.data,
		}

		if i+1 < len(pictures) {
			sample.Duration = uint32(pictures[i+1].dts - p.dts)
		}

		if p.isKey {
			sample.Flags = bmff.FlagsSync
		}

		fragment.Samples = append(fragment.Samples, sample)
	}

	// The captions go first, so that they are there when the picture begins a Period.
	if !v.programme.has(media.Text) {
		v.captions.publish(v.stream, pictures, fragment)
	}

	v.programme.publish(v.track, fragment)
}
