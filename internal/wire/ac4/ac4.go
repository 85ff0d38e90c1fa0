// Package ac4 reads the start of an AC-4 frame's table of contents (ETSI TS 103 190-2 §6.2.1.1).
package ac4

import (
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// IsDependent reports whether a frame surely cannot be decoded without an earlier I-frame.
func IsDependent(frame []byte) bool {
	// ATSC 3.0 allows only this version (A/342-2 §5.1).
	const bitstreamVersion = 2

	r := bits.NewReader(frame)
	if r.Bits(2) != bitstreamVersion {
		return false
	}

	r.Bits(10) // sequence_counter
	if hasWaitFrames := r.Flag(); hasWaitFrames && r.Bits(3) > 0 {
		r.Bits(2)
	}

	r.Bits(1 + 4) // fs_index, frame_rate_index
	isIFrame := r.Flag()

	return !isIFrame && r.Err() == nil
}
