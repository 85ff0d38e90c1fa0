package transport

import (
	"bytes"
	"encoding/binary"
	"maps"
	"math"

	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/cea608"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpeg2"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

// maxParameterSets is the most of one kind in an init segment. An avcC has room for no more.
const maxParameterSets = 31

// picture is an access unit as a sample.
type picture struct {
	data     []byte
	pts, dts int64
	isKey    bool
	// isOpen is true for a key frame whose leading pictures may refer to earlier ones.
	isOpen bool
	// isSelfContained is true for a leading picture that refers to nothing before its key frame.
	isSelfContained bool
	// userData holds what may be captions, until they have been read into triplets.
	userData [][]byte
	triplets []cea608.Triplet
}

// pictureReader reads the access units of one codec.
type pictureReader interface {
	// read returns nil if the data holds no picture.
	read(data []byte) *picture
	// init returns the init segment for the picture last read, or nil if its parameters have not come. It returns
	// the same bytes for as long as a decoder need not start again.
	init() []byte
}

// nalReader reads H.264 and HEVC.
type nalReader struct {
	codec nal.Codec
	// sets holds the latest parameter sets. They also stay in the samples.
	sets map[nal.Role][][]byte
	// header is the init segment that was built for sps.
	header, sps []byte
}

func (r *nalReader) read(data []byte) *picture {
	const (
		registeredUserData = 4
		recoveryPoint      = 6
		// The country and provider codes of ATSC (A/72 Part 1 §6.4.2).
		atscPrefix = "\xb5\x00\x31"
	)

	p := &picture{data: make([]byte, 0, len(data)+nal.LengthSize), isOpen: true}
	sets := map[nal.Role][][]byte{}
	for unit := range nal.SplitStream(data) {
		switch role := r.codec.Role(unit); role {
		case nal.RoleDelimiter, nal.RoleFiller:
			continue
		case nal.RoleVPS, nal.RoleSPS, nal.RolePPS:
			if len(sets[role]) < maxParameterSets && len(unit) <= math.MaxUint16 {
				sets[role] = append(sets[role], bytes.Clone(unit))
			}

		case nal.RoleSEI:
			for kind, payload := range r.codec.Messages(unit) {
				p.isKey = p.isKey || (kind == recoveryPoint && r.codec == nal.AVC)
				if body, isATSC := bytes.CutPrefix(payload, []byte(atscPrefix)); isATSC && kind == registeredUserData {
					p.userData = append(p.userData, body)
				}
			}

		case nal.RoleOther:
		}

		p.data = binary.BigEndian.AppendUint32(p.data, uint32(len(unit)))
		p.data = append(p.data, unit...)
	}

	maps.Copy(r.sets, sets)
	slice, found := r.codec.Picture(p.data, nal.LengthSize)
	if !found {
		return nil
	}

	p.isOpen = !slice.Key || r.codec == nal.HEVC
	p.isKey = p.isKey || slice.Key
	p.isSelfContained = r.codec == nal.HEVC && !slice.Skipped

	return p
}

func (r *nalReader) init() []byte {
	if r.sets[nal.RoleSPS] == nil || r.sets[nal.RolePPS] == nil {
		return nil
	}

	sps := r.sets[nal.RoleSPS][0]
	if bytes.Equal(sps, r.sps) {
		return r.header
	}

	sequence, err := r.codec.ParseSequence(sps)
	if err != nil {
		return nil
	}

	format, box := "avc1", "avcC"
	if r.codec == nal.HEVC {
		format, box = "hev1", "hvcC"
	}

	config := bmff.Make(box, r.codec.Config(&sequence, r.sets))
	r.header = bmff.VideoInit(format, mp2t.Timescale, sequence.Width, sequence.Height, config)
	r.sps = sps

	return r.header
}

// mpeg2Reader reads MPEG-2 video.
type mpeg2Reader struct {
	header []byte
	// format is what header was built for. The rest of a sequence header, such as its bit rate, may change freely.
	format [3]int
}

func (r *mpeg2Reader) read(data []byte) *picture {
	const maxSequenceSize = 1 << 10

	p := mpeg2.Parse(data)
	if p.Type == 0 {
		return nil
	}

	hasSequence := p.Sequence != nil && len(p.Sequence) < maxSequenceSize && p.Width > 0 && p.Height > 0
	if format := [3]int{p.Width, p.Height, int(p.Shape)}; hasSequence && format != r.format {
		r.format = format
		r.header = bmff.VideoInit(
			"mp4v",
			mp2t.Timescale,
			p.Width,
			p.Height,
			bmff.ESDS(bmff.ObjectMPEG2Video, p.Sequence),
		)
	}

	return &picture{
		data:     bytes.Clone(data),
		isKey:    hasSequence && p.Type == mpeg2.TypeI,
		isOpen:   !p.IsClosed,
		userData: p.UserData,
	}
}

func (r *mpeg2Reader) init() []byte { return r.header }
