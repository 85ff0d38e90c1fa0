package assembly

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
)

// Budget bounds the memory of all the sets that share it. The zero value is empty.
type Budget struct {
	// Account, if set, is shared with the budgets of other inputs.
	Account *memory.Account

	// Buffers, if set, is where large segments get theirs. Shares have it too.
	Buffers *Buffers
	// parent, if set, is the budget that this one is a share of.
	parent *Budget
	used   int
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

	if b.parent != nil {
		return b.parent.allowGrowth(bytes, now)
	}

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
	// One service leaves a quarter of the account to the others.
	isGreedy := b.parent != nil && int64(b.used+bytes) > b.root().Account.Limit()/4*3
	switch {
	case b.used+bytes > maxTotalBytes, isGreedy:
		return false
	case b.parent != nil && !b.parent.Take(bytes), !b.Account.Take(bytes):
		return false
	}

	b.used += bytes
	return true
}

func (b *Budget) root() *Budget {
	if b.parent != nil {
		return b.parent.root()
	}

	return b
}

// Release gives bytes back.
func (b *Budget) Release(bytes int) {
	b.Account.Add(-bytes)
	b.used -= bytes
	if b.parent != nil {
		b.parent.Release(bytes)
	}
}

// Share returns a budget that draws on this one, and knows how much it has drawn.
func (b *Budget) Share() *Budget { return &Budget{parent: b, Buffers: b.Buffers} }

// Used returns how many bytes are taken.
func (b *Budget) Used() int { return b.used }

// ReleaseAll gives back all that has been taken, for an owner that can no longer account for it.
func (b *Budget) ReleaseAll() { b.Release(b.used) }

// filled notes that some bytes of a buffer have been written.
func (b *Budget) filled(bytes int) {
	if b.parent != nil {
		b.parent.filled(bytes)
	}

	b.unfilled = max(b.unfilled-bytes, 0)
}
