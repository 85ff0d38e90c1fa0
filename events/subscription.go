package events

// maxBacklog is how far a subscriber may fall behind. It holds a full EventStream.
const maxBacklog = 2048

// Subscription is a queue of one broadcast stream's events.
type Subscription struct {
	hub  *Hub
	bsid uint16
	// Ready has a value when Take has something.
	Ready chan struct{}
	// Dropped is closed if the subscriber has fallen too far behind.
	Dropped chan struct{}
	queue   []*Event
}

// Subscribe starts a subscription, which the caller must close.
func (h *Hub) Subscribe(bsid uint16) *Subscription {
	s := &Subscription{hub: h, bsid: bsid, Ready: make(chan struct{}, 1), Dropped: make(chan struct{})}
	h.mu.Lock()
	defer h.mu.Unlock()

	h.subscribers[s] = struct{}{}
	return s
}

// offer queues an event, or drops the subscriber and reports false if its queue is full.
func (s *Subscription) offer(e *Event) bool {
	if len(s.queue) == maxBacklog {
		s.queue = nil
		close(s.Dropped)
		return false
	}

	s.queue = append(s.queue, e)
	wake(s.Ready)
	return true
}

// Take returns the events that are waiting.
func (s *Subscription) Take() (events []*Event) {
	s.hub.mu.Lock()
	defer s.hub.mu.Unlock()

	events = s.queue
	s.queue = nil
	return events
}

// Close ends the subscription.
func (s *Subscription) Close() {
	s.hub.mu.Lock()
	defer s.hub.mu.Unlock()

	delete(s.hub.subscribers, s)
}

// wake puts a value into a channel of size one, unless one is there.
func wake(ready chan struct{}) {
	select {
	case ready <- struct{}{}:
	default:
	}
}
