package route

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const (
	maxQueued      = 256
	maxQueuedBytes = 64 << 20
)

// waiting is an object that arrived before the signaling that it needs.
type waiting interface {
	size() int
	since() time.Time
	// reason says what never came.
	reason() error
}

// queue holds waiting objects in their order of arrival.
type queue[T waiting] struct {
	host  delivery.Output
	items []T
	bytes int
}

func (q *queue[T]) add(item T) {
	for len(q.items) >= maxQueued || q.bytes+item.size() > maxQueuedBytes || !q.host.Budget().Take(item.size()) {
		if len(q.items) == 0 {
			q.host.Fault(fault.Undescribed, item.reason())
			return
		}

		q.dropFirst()
	}

	q.items = append(q.items, item)
	q.bytes += item.size()
}

// retry removes the items that try can now deal with.
func (q *queue[T]) retry(try func(T) bool) {
	items := q.items
	q.host.Budget().Release(q.bytes)
	q.items = nil
	q.bytes = 0
	for _, item := range items {
		if !try(item) {
			q.add(item)
		}
	}
}

func (q *queue[T]) expire(before time.Time) {
	for len(q.items) > 0 && q.items[0].since().Before(before) {
		q.dropFirst()
	}
}

func (q *queue[T]) flush() {
	for len(q.items) > 0 {
		q.dropFirst()
	}
}

func (q *queue[T]) dropFirst() {
	first := q.items[0]
	q.host.Fault(fault.Undescribed, first.reason())
	q.host.Budget().Release(first.size())
	q.items = slices.Delete(q.items, 0, 1)
	q.bytes -= first.size()
}
