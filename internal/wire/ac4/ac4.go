// Package ac4 reads the start of an AC-4 frame's table of contents (ETSI TS 103 190-2 §6.2.1.1), and writes the box
// that describes it in MP4 (Annex E).
package ac4

import (
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// ATSC 3.0 allows only this version (A/342-2 §5.1).
const bitstreamVersion = 2

// timescale is the least in which frames of every rate are whole.
const timescale = 240_000

var (
	errContents = errors.New("not the table of contents of an AC-4 frame")

	// frameTicks is indexed by frame_rate_index (TS 103 190-1 Table 83).
	frameTicks = []int{10010, 10000, 9600, 8008, 8000, 5005, 5000, 4800, 4004, 4000, 2400, 2002, 2000, 10240}
)

// Contents is what a frame says of itself.
type Contents struct {
	IsIFrame bool

	fsIndex, frameRateIndex uint64
	// rest reads on from b_single_presentation.
	rest *bits.Reader
}

// Parse reads a raw frame as far as b_iframe_global.
func Parse(frame []byte) (Contents, error) {
	r := bits.NewReader(frame)
	version := r.Bits(2)
	r.Bits(10) // sequence_counter
	if hasWaitFrames := r.Flag(); hasWaitFrames && r.Bits(3) > 0 {
		r.Bits(2)
	}

	c := Contents{fsIndex: r.Bits(1), frameRateIndex: r.Bits(4), IsIFrame: r.Flag(), rest: r}
	if version != bitstreamVersion || int(c.frameRateIndex) >= len(frameTicks) {
		return Contents{}, errContents
	}

	return c, r.Wrap(errContents)
}

// IsDependent reports whether a frame surely cannot be decoded without an earlier I-frame.
func IsDependent(frame []byte) bool {
	c, err := Parse(frame)
	return err == nil && !c.IsIFrame
}

// SampleRate returns the base sampling frequency.
func (c *Contents) SampleRate() int { return []int{44100, 48000}[c.fsIndex] }

// Duration returns the length of the frame, in ticks of a timescale.
func (c *Contents) Duration() (ticks, scale int) {
	if c.fsIndex == 0 {
		return 2048, c.SampleRate()
	}

	return frameTicks[c.frameRateIndex], timescale
}

// MaxSyncHeaderSize is how much of a sync frame ParseSyncFrame needs at most.
const MaxSyncHeaderSize = 7

// ParseSyncFrame says where the raw frame lies in a sync frame, and how long that is with its CRC
// (TS 103 190-1 Annex G). It returns zeros if b does not start with one.
func ParseSyncFrame(b []byte) (from, to, size int) {
	const (
		syncWord   = 0xac40
		longerSize = 0xffff
	)

	r := bits.NewReader(b)
	word := r.U16()
	length := int(r.U16())
	if length == longerSize {
		length = int(r.Bits(24))
	}

	if word&^1 != syncWord || length == 0 || r.Err() != nil {
		return 0, 0, 0
	}

	from = len(b) - r.Len()
	crcSize := 2 * int(word&1)

	return from, from + length, from + length + crcSize
}
