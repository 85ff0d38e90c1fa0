// Package watchdog tells whether the program's long-lived goroutines are still doing their work.
package watchdog

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how long one piece of work may take, and how long the checks themselves may fail to come.
const patience = 30 * time.Second

// Watchdog watches tasks. Its zero value is ready to use.
type Watchdog struct {
	mu        sync.Mutex
	tasks     map[*Task]struct{}
	checkedAt time.Time
	failure   error
}

// Task is a goroutine that does short pieces of work, and may wait between them for as long as it likes.
type Task struct {
	watchdog *Watchdog
	name     string
	// steps is odd during a piece of work.
	steps atomic.Uint64

	// The watchdog saw steps at seenSteps from seenAt on.
	seenSteps uint64
	seenAt    time.Time
}

// Add starts to watch a task.
func (w *Watchdog) Add(name string) *Task {
	w.mu.Lock()
	defer w.mu.Unlock()

	if w.tasks == nil {
		w.tasks = map[*Task]struct{}{}
	}

	t := &Task{watchdog: w, name: name}
	w.tasks[t] = struct{}{}

	return t
}

// Begin says that a piece of work begins.
func (t *Task) Begin() { t.steps.Add(1) }

// End says that the task's present piece of work has ended.
func (t *Task) End() { t.steps.Add(1) }

// Close stops watching the task.
func (t *Task) Close() {
	t.watchdog.mu.Lock()
	defer t.watchdog.mu.Unlock()

	delete(t.watchdog.tasks, t)
}

// Fail records that something has stopped for good.
func (w *Watchdog) Fail(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()

	w.failure = err
}

// Check looks at each task. Housekeeping calls Check every second, and so shows that housekeeping itself still runs.
func (w *Watchdog) Check(now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()

	w.checkedAt = now
	for t := range w.tasks {
		if steps := t.steps.Load(); steps != t.seenSteps || steps%2 == 0 {
			t.seenSteps = steps
			t.seenAt = now
		}
	}
}

// Health returns an error that says what is stuck or has failed, or nil.
func (w *Watchdog) Health(now time.Time) error {
	if err := w.Stall(now); err != nil {
		return err
	}

	w.mu.Lock()
	defer w.mu.Unlock()

	return w.failure
}

// Stall returns an error that says what is stuck, or nil.
func (w *Watchdog) Stall(now time.Time) error {
	w.mu.Lock()
	defer w.mu.Unlock()

	if !w.checkedAt.IsZero() && now.Sub(w.checkedAt) > patience {
		return errors.New("housekeeping has stopped")
	}

	for t := range w.tasks {
		if !t.seenAt.IsZero() && w.checkedAt.Sub(t.seenAt) > patience {
			return fmt.Errorf("%s has stopped", t.name)
		}
	}

	return nil
}
