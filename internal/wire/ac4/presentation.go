package ac4

import "github.com/atsc3gw/atsc3gw/internal/wire/bits"

const stereo = 1

// speakerMasks and channelCounts are indexed by the channel modes from mono to 5.1 (Table A.27).
var (
	speakerMasks  = []uint64{0x02, 0x01, 0x03, 0x07, 0x47}
	channelCounts = []int{1, 2, 3, 5, 6}
)

// Presentation is the first presentation of a frame. One that is more than one group of up to 5.1 channels is
// described as stereo. Decoders go by the frames themselves.
type Presentation struct {
	fsIndex, frameRateIndex uint64
	version, level          uint64
	channelMode             int
}

// Presentation reads ac4_presentation_v1_info (§6.2.1.3). It may be called once.
func (c *Contents) Presentation() Presentation {
	r := c.rest
	p := Presentation{fsIndex: c.fsIndex, frameRateIndex: c.frameRateIndex, channelMode: stereo}

	isOnlyOne := r.Flag()
	if !isOnlyOne && r.Flag() {
		skipVariable(r, 2)
	}

	if hasPayloadBase := r.Flag(); hasPayloadBase {
		skipExtended(r, 5, 3)
	}

	if hasProgramID := r.Flag(); hasProgramID {
		r.U16()
		if hasUUID := r.Flag(); hasUUID {
			r.U64()
			r.U64()
		}
	}

	hasOneGroup := r.Flag()
	if !hasOneGroup {
		skipExtended(r, 3, 2) // presentation_config
	}

	for r.Flag() {
		p.version++
	}

	p.level = r.Bits(3)
	if isOnlyOne && hasOneGroup {
		c.skipToGroup()
		p.readGroup(r)
	}

	return p
}

// skipToGroup passes over the rest of a presentation that has one substream group.
func (c *Contents) skipToGroup() {
	r := c.rest
	if hasID := r.Flag(); hasID {
		skipVariable(r, 2)
	}

	// The frame rate's multiplier and fraction (§6.2.1.4).
	switch c.frameRateIndex {
	case 0, 1, 5, 6:
		r.Flag()
	case 2, 3, 4, 10, 11, 12:
		if r.Flag() {
			r.Flag()
		}

	case 7, 8, 9:
		if !r.Flag() {
			r.Flag()
		}
	}

	skipEMDFInfo(r)
	if hasFilter := r.Flag(); hasFilter {
		r.Flag()
	}

	skipExtended(r, 3, 2) // group_index
	r.Bits(4)
	skipExtended(r, 2, 2) // substream_index
}

func skipEMDFInfo(r *bits.Reader) {
	skipExtended(r, 2, 2) // emdf_version
	skipExtended(r, 3, 3) // key_id
	if hasPayloads := r.Flag(); hasPayloads {
		skipExtended(r, 2, 2)
	}

	protectionBytes := []int{0, 1, 4, 16}
	primary := r.Bits(2)
	secondary := r.Bits(2)
	for range protectionBytes[primary] + protectionBytes[secondary] {
		r.Bits(8)
	}
}

// readGroup reads ac4_substream_group_info as far as channel_mode (§6.2.1.6, §6.3.2.7.2).
func (p *Presentation) readGroup(r *bits.Reader) {
	r.Bits(2)
	hasOneSubstream := r.Flag()
	if !hasOneSubstream || !r.Flag() {
		return
	}

	if !r.Flag() {
		p.channelMode = 0
	} else if r.Flag() {
		p.channelMode = []int{2, 3, 4, stereo}[r.Bits(2)]
	}
}

// skipExtended passes over a field whose highest value says that variable_bits follow.
func skipExtended(r *bits.Reader, width, moreWidth uint) {
	if r.Bits(width) == 1<<width-1 {
		skipVariable(r, moreWidth)
	}
}

func skipVariable(r *bits.Reader, width uint) {
	for more := true; more; more = r.Flag() {
		r.Bits(width)
	}
}

// Channels returns the number of channels.
func (p Presentation) Channels() int { return channelCounts[p.channelMode] }

// Config returns the body of a dac4 box (§E.6).
func (p Presentation) Config() []byte {
	const (
		oneGroup       = 0x1f
		unknownBitrate = 0xffffffff
	)

	mask := speakerMasks[p.channelMode]
	described := new(bits.Writer).Bits(5, oneGroup).Bits(3, p.level)
	described.Bits(1+2+2+5+10, 0) // no id, multiplier, fraction or EMDF key
	described.Flag(true).Bits(5, uint64(p.channelMode)).Bits(24, mask).Bits(2, 0)
	described.Bits(3, 0b101).Bits(8, 1).Bits(3, 0).Bits(24, mask) // one substream, of channels
	described.Bits(5, 0)

	w := new(bits.Writer).Bits(3, 1).Bits(7, bitstreamVersion).Bits(1, p.fsIndex).Bits(4, p.frameRateIndex)
	w.Bits(9, 1).Flag(false).Bits(2, 0).Bits(32, 0).Bits(32, unknownBitrate)

	return w.Append([]byte{byte(p.version)}).Prefixed(8, described.Bytes()).Bytes()
}
