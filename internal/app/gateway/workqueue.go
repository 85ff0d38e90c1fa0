package gateway

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
)

const maxQueuedJobs = 1 << 14

// workQueue does work that reception must not wait for, in order.
type workQueue struct {
	jobs chan func()
	// account is charged for what the jobs hold.
	account *memory.Account
}

func newWorkQueue(account *memory.Account) *workQueue {
	return &workQueue{jobs: make(chan func(), maxQueuedJobs), account: account}
}

// offer queues a job that holds the given bytes, or reports that there is no room.
func (b *workQueue) offer(bytes int, job func()) bool {
	if !b.account.Take(bytes) {
		return false
	}

	release := func() { b.account.Add(-bytes) }
	select {
	case b.jobs <- func() { defer release(); job() }:
		return true
	default:
		release()
		return false
	}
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
