package assembly

import "slices"

// Only so many buffers are followed. One that nobody gives back is in the end left to the collector.
const (
	maxLoans       = 64
	maxFreeBuffers = 8
)

// Buffers lets the buffers of large segments be used again, where one reader has each segment and says when it is
// done with it. The live gateway has none: its readers are many, and published bytes must never change. A nil Buffers
// keeps nothing.
type Buffers struct {
	loans []loan
	free  [][]byte
}

// loan is a buffer that is in use.
type loan struct {
	buffer []byte
	// isRead is true until its reader is done with it, and isInSet until its Set is.
	isRead, isInSet bool
}

// Lend returns an empty buffer with room for exactly some bytes, whose content may be anything. It returns nil for a
// size that is not worth it.
func (b *Buffers) Lend(size int) []byte { return b.lend(size, false) }

func (b *Buffers) lend(size int, isInSet bool) []byte {
	if b == nil || size <= LargeSize {
		return nil
	}

	var buffer []byte
	if i := slices.IndexFunc(b.free, func(free []byte) bool { return len(free) >= size }); i >= 0 {
		buffer = b.free[i]
		b.free = slices.Delete(b.free, i, i+1)
	} else {
		buffer = make([]byte, size+size/8) // the next segment may be a little larger
	}

	if len(b.loans) == maxLoans {
		b.loans = slices.Delete(b.loans, 0, 1)
	}

	b.loans = append(b.loans, loan{buffer: buffer, isRead: true, isInSet: isInSet})

	return buffer[:0:size]
}

// Done says that a segment's reader will never look at its data again.
func (b *Buffers) Done(data []byte) { b.update(data, func(l *loan) { l.isRead = false }) }

// leftSet says that a Set has let a whole object go.
func (b *Buffers) leftSet(data []byte) { b.update(data, func(l *loan) { l.isInSet = false }) }

// update changes the loan of some data, if there is one, and frees a buffer that nobody has any more.
func (b *Buffers) update(data []byte, change func(*loan)) {
	if b == nil || len(data) == 0 {
		return
	}

	i := slices.IndexFunc(b.loans, func(l loan) bool { return &l.buffer[0] == &data[0] })
	if i < 0 {
		return
	}

	l := &b.loans[i]
	change(l)
	if l.isRead || l.isInSet {
		return
	}

	// The latest comes first, because it is the likeliest to be in the processor's cache.
	b.free = slices.Insert(b.free[:min(len(b.free), maxFreeBuffers-1)], 0, l.buffer)
	b.loans = slices.Delete(b.loans, i, i+1)
}
