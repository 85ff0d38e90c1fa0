package assembly

// Holding is the part of a Budget that something other than an object takes, for a long time.
type Holding struct{ bytes int }

// Resize changes it, unless that would leave less than half of the budget for objects.
func (h *Holding) Resize(b *Budget, bytes int) bool {
	more := bytes - h.bytes
	account := b.root().Account
	switch {
	case more <= 0:
		b.Release(-more)
	case account.Used()+int64(more) > account.Limit()/2, !b.Take(more):
		return false
	}

	h.bytes = bytes
	return true
}
