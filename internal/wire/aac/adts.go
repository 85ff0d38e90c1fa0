package aac

import (
	"errors"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// ADTSHeaderSize is how much of a frame ParseADTS needs.
const ADTSHeaderSize = 7

var errADTS = errors.New("not the ADTS header of one AAC frame")

// ADTS is the header of a frame outside MP4 (§1.A.2.2).
type ADTS struct {
	Config
	// Size is that of the whole frame, of which HeaderSize bytes are no part of the sample.
	Size, HeaderSize int
}

// ParseADTS reads a frame's header.
func ParseADTS(b []byte) (ADTS, error) {
	const syncWord = 0xfff

	r := bits.NewReader(b)
	isSynced := r.Bits(12) == syncWord
	r.Bits(1)
	layer := r.Bits(2)

	h := ADTS{HeaderSize: ADTSHeaderSize}
	if lacksCRC := r.Flag(); !lacksCRC {
		h.HeaderSize += 2
	}

	h.ObjectType = int(r.Bits(2)) + 1
	rateIndex := int(r.Bits(4))
	r.Bits(1)
	h.Layout = int(r.Bits(3))
	r.Bits(4)
	h.Size = int(r.Bits(13))
	r.Bits(11)
	moreBlocks := r.Bits(2)
	if err := r.Wrap(errADTS); err != nil {
		return ADTS{}, err
	}

	if !isSynced || layer != 0 || moreBlocks > 0 || rateIndex >= len(sampleRates) || h.Size <= h.HeaderSize {
		return ADTS{}, errADTS
	}

	h.SampleRate = sampleRates[rateIndex]

	return h, nil
}

// Marshal writes the AudioSpecificConfig.
func (c Config) Marshal() []byte {
	w := new(bits.Writer).Bits(5, uint64(c.ObjectType))
	w.Bits(4, uint64(slices.Index(sampleRates, c.SampleRate)))

	return w.Bits(4, uint64(c.Layout)).Bits(3, 0).Bytes()
}

// Channels returns the number of channels. Where the frames have a layout of their own, it assumes two.
func (c Config) Channels() int {
	return map[int]int{0: 2, 1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 7: 8}[c.Layout]
}
