package assembly

import "time"

// Budget bounds the memory of all the sets that share it. The zero value is empty.
type Budget struct {
	used int
	// unfilled is how many bytes of large buffers have been allocated ahead of the data that fills them.
	unfilled   int
	unfilledAt time.Time
}

// allowGrowth reports whether a buffer may grow by some bytes. It keeps a few small packets that claim
// large objects from making buffers faster than they can be freed.
func (b *Budget) allowGrowth(bytes int, now time.Time) bool {
	const (
		smallBuffer       = 4 << 20
		maxUnfilled       = 128 << 20
		forgivenPerSecond = 16 << 20
	)

	if bytes <= smallBuffer {
		return true
	}

	b.unfilled = int(max(float64(b.unfilled)-now.Sub(b.unfilledAt).Abs().Seconds()*forgivenPerSecond, 0))
	b.unfilledAt = now
	if b.unfilled+bytes > maxUnfilled {
		return false
	}

	b.unfilled += bytes
	return true
}

// Take reserves bytes, if there is room.
func (b *Budget) Take(bytes int) bool {
	if b.used+bytes > maxTotalBytes {
		return false
	}

	b.used += bytes
	return true
}

// Release gives bytes back.
func (b *Budget) Release(bytes int) { b.used -= bytes }
