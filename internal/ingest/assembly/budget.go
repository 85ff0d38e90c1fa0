package assembly

import "time"

// Budget bounds the memory of all the sets that share it. The zero value is empty.
type Budget struct {
	used int
	// owed is how far large buffers have been made ahead of the bytes that fill them.
	owed   int
	owedAt time.Time
}

// lend keeps a few small packets that claim large objects from making buffers faster than they can be freed.
func (b *Budget) lend(bytes int, now time.Time) bool {
	const smallBuffer, maxOwed, forgivenPerSecond = 4 << 20, 128 << 20, 16 << 20
	if bytes <= smallBuffer {
		return true
	}
	b.owed, b.owedAt = int(max(float64(b.owed)-now.Sub(b.owedAt).Abs().Seconds()*forgivenPerSecond, 0)), now
	if b.owed+bytes > maxOwed {
		return false
	}
	b.owed += bytes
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
