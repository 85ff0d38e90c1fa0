package gateway

import (
	"context"
	"sync/atomic"
)

const (
	maxInboxJobs  = 1 << 14
	maxInboxBytes = 128 << 20
)

// inbox does work that reception must not wait for, in order.
type inbox struct {
	jobs  chan func()
	bytes atomic.Int64
}

func newInbox() *inbox { return &inbox{jobs: make(chan func(), maxInboxJobs)} }

// offer queues a job that holds the given bytes, or reports that there is no room.
func (b *inbox) offer(bytes int, job func()) bool {
	if b.bytes.Add(int64(bytes)) <= maxInboxBytes {
		select {
		case b.jobs <- func() { job(); b.bytes.Add(-int64(bytes)) }:
			return true
		default:
		}
	}
	b.bytes.Add(-int64(bytes))
	return false
}

// drain waits until all that was offered so far is done.
func (b *inbox) drain(ctx context.Context) {
	done := make(chan struct{})
	select {
	case b.jobs <- func() { close(done) }:
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (b *inbox) run(ctx context.Context) {
	for {
		select {
		case job := <-b.jobs:
			job()
		case <-ctx.Done():
			return
		}
	}
}
