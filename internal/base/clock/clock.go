// Package clock lets the wall clock be passed in, so that tests can drive it.
package clock

import (
	"context"
	"sync"
	"time"
)

// Clock tells the time and waits for it.
type Clock interface {
	Now() time.Time
	After(d time.Duration) <-chan time.Time
}

// Sleep waits for d to pass, or returns the context's error.
func Sleep(ctx context.Context, c Clock, d time.Duration) error {
	select {
	case <-c.After(d):
		return ctx.Err()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Every calls do at each interval until the context ends.
func Every(ctx context.Context, c Clock, interval time.Duration, do func()) {
	for Sleep(ctx, c, interval) == nil {
		do()
	}
}

// Wall is the real clock.
type Wall struct{}

// Now implements Clock.
func (Wall) Now() time.Time { return time.Now() }

// After implements Clock.
func (Wall) After(d time.Duration) <-chan time.Time { return time.After(d) }

// Manual is a clock that moves only when it is told to.
type Manual struct {
	mu      sync.Mutex
	changed sync.Cond
	now     time.Time
	timers  map[chan time.Time]time.Time
}

// NewManual returns a clock that stands at now.
func NewManual(now time.Time) *Manual {
	m := &Manual{now: now, timers: map[chan time.Time]time.Time{}}
	m.changed.L = &m.mu
	return m
}

// Now implements Clock.
func (m *Manual) Now() time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()

	return m.now
}

// After implements Clock.
func (m *Manual) After(d time.Duration) <-chan time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()

	timer := make(chan time.Time, 1)
	m.timers[timer] = m.now.Add(d)
	m.fire()
	m.changed.Broadcast()
	return timer
}

// Advance moves the clock and fires the timers that are due.
func (m *Manual) Advance(d time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()

	m.now = m.now.Add(d)
	m.fire()
}

// AwaitTimers blocks until at least n timers are running.
func (m *Manual) AwaitTimers(n int) {
	m.mu.Lock()
	defer m.mu.Unlock()

	for len(m.timers) < n {
		m.changed.Wait()
	}
}

func (m *Manual) fire() {
	for timer, due := range m.timers {
		if !due.After(m.now) {
			timer <- m.now
			delete(m.timers, timer)
		}
	}
}
