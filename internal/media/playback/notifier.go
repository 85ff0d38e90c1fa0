package playback

// Notifier wakes all readers that wait for a change. Its owner's lock guards it, and its zero value is ready.
type Notifier struct {
	changed chan struct{} // nil while nobody waits
}

// Next returns a channel that is closed at the next change.
func (n *Notifier) Next() <-chan struct{} {
	if n.changed == nil {
		n.changed = make(chan struct{})
	}

	return n.changed
}

// Notify says that there has been a change.
func (n *Notifier) Notify() {
	if n.changed != nil {
		close(n.changed)
		n.changed = nil
	}
}
