// Package ac3 reads the frame headers of AC-3 and E-AC-3 (ATSC A/52), and writes their boxes for MP4
// (ETSI TS 102 366 Annex F).
package ac3

import (
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// HeaderSize is how much of a frame Parse needs.
const HeaderSize = 8

const (
	syncWord       = 0x0b77
	blockSamples   = 256
	lastPlainBSID  = 10
	lastKnownBSID  = 16
	reservedRate   = 3
	dependentType  = 1
	blocksPerFrame = 6
)

var (
	errHeader = errors.New("not the header of an AC-3 frame")

	sampleRates = []int{48000, 44100, 32000}
	// bitrates is Table 5.18, in kbit/s.
	bitrates = []int{32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640}
	// fullChannels is indexed by acmod (Table 5.8).
	fullChannels = []int{2, 1, 2, 3, 3, 4, 4, 5}
)

// Header is the start of a frame.
type Header struct {
	Size, Samples int
	SampleRate    int
	// IsAddition is true for a substream of E-AC-3 that belongs to the frame before it.
	IsAddition bool

	fscod, bsid, bsmod, acmod, lfeon, bitrateCode uint64
}

// Parse reads a frame's header.
func Parse(b []byte) (Header, error) {
	if len(b) < HeaderSize {
		return Header{}, bits.Short(errHeader, len(b), HeaderSize)
	}

	h := Header{bsid: uint64(b[5] >> 3)}
	r := bits.NewReader(b)
	if r.U16() != syncWord || h.bsid > lastKnownBSID {
		return Header{}, errHeader
	}

	if h.IsEnhanced() {
		h.readEnhanced(r)
	} else {
		h.readPlain(r)
	}

	if h.Size < HeaderSize || h.fscod == reservedRate {
		return Header{}, errHeader
	}

	h.SampleRate = sampleRates[h.fscod]

	return h, nil
}

// readPlain reads syncinfo and bsi (§5.3.1, §5.3.2).
func (h *Header) readPlain(r *bits.Reader) {
	r.Skip(2)
	h.fscod = r.Bits(2)
	h.bitrateCode = r.Bits(5)
	padding := int(r.Bits(1))
	r.Bits(5)
	h.bsmod = r.Bits(3)
	h.acmod = r.Bits(3)

	hasCentre := h.acmod&1 != 0 && h.acmod != 1
	hasSurround := h.acmod&4 != 0
	for _, hasField := range []bool{hasCentre, hasSurround, h.acmod == 2} {
		if hasField {
			r.Bits(2)
		}
	}

	h.lfeon = r.Bits(1)
	h.Samples = blocksPerFrame * blockSamples
	if h.fscod == reservedRate || int(h.bitrateCode) >= len(bitrates) {
		return
	}

	words := bitrates[h.bitrateCode] * 1000 / 16 * h.Samples / sampleRates[h.fscod]
	if sampleRates[h.fscod] == 44100 {
		words += padding
	}

	h.Size = 2 * words
}

// readEnhanced reads the bsi of E-AC-3 (§E.1.2.2).
func (h *Header) readEnhanced(r *bits.Reader) {
	streamType := r.Bits(2)
	substream := r.Bits(3)
	h.IsAddition = streamType == dependentType || substream > 0
	h.Size = 2 * (int(r.Bits(11)) + 1)
	h.fscod = r.Bits(2)
	h.Samples = blockSamples * []int{1, 2, 3, blocksPerFrame}[r.Bits(2)]
	h.acmod = r.Bits(3)
	h.lfeon = r.Bits(1)
}

// IsEnhanced reports whether the frame is of E-AC-3.
func (h *Header) IsEnhanced() bool { return h.bsid > lastPlainBSID }

// Channels returns the number of channels.
func (h *Header) Channels() int { return fullChannels[h.acmod] + int(h.lfeon) }

// Config returns the body of a dac3 box, or of a dec3 box for the first substream.
func (h *Header) Config() []byte {
	w := new(bits.Writer)
	if !h.IsEnhanced() {
		w.Bits(2, h.fscod).Bits(5, h.bsid).Bits(3, h.bsmod).Bits(3, h.acmod).Bits(1, h.lfeon)
		return w.Bits(5, h.bitrateCode).Bits(5, 0).Bytes()
	}

	kilobits := h.Size * 8 * (h.SampleRate / 100) / h.Samples / 10
	w.Bits(13, uint64(kilobits)).Bits(3, 0)

	return w.Bits(2, h.fscod).Bits(5, h.bsid).Bits(5, 0).Bits(3, h.acmod).Bits(1, h.lfeon).U8(0).Bytes()
}
