package gateway

import (
	"context"
	"sync/atomic"
)

const (
	maxQueuedJobs  = 1 << 14
	maxQueuedBytes = 128 << 20
)

// workQueue does work that reception must not wait for, in order.
type workQueue struct {
	jobs  chan func()
	bytes atomic.Int64
}

func newWorkQueue() *workQueue { return &workQueue{jobs: make(chan func(), maxQueuedJobs)} }

// offer queues a job that holds the given bytes, or reports that there is no room.
func (b *workQueue) offer(bytes int, job func()) bool {
	if b.bytes.Add(int64(bytes)) <= maxQueuedBytes {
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
func (b *workQueue) drain(ctx context.Context) {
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

func (b *workQueue) run(ctx context.Context) {
	for {
		select {
		case job := <-b.jobs:
			job()
		case <-ctx.Done():
			return
		}
	}
}
