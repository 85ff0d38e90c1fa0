package events

import (
	"slices"
	"sync"
)

// Topic is something whose changes can be followed.
type Topic string

// The topics, named after their routes.
const (
	TopicServices      Topic = "services"
	TopicGuide         Topic = "guide"
	TopicAlerts        Topic = "alerts"
	TopicApps          Topic = "apps"
	TopicNotifications Topic = "notifications"
	TopicScan          Topic = "scan"
	TopicRecordings    Topic = "recordings"
	TopicSettings      Topic = "settings"
	// TopicWatching says that a player has asked for another service than the last.
	TopicWatching Topic = "watching"
)

// Updates tells watchers what has changed. Changes to one topic merge, so a slow
// watcher needs no queue. The zero value is ready to use.
type Updates struct {
	mu       sync.Mutex
	watchers map[*Watcher]struct{}
}

// Watcher follows all topics.
type Watcher struct {
	updates *Updates
	// Ready has a value when Take has something.
	Ready   chan struct{}
	changed []Topic
}

// Changed announces a change.
func (u *Updates) Changed(topic Topic) {
	u.mu.Lock()
	defer u.mu.Unlock()

	for w := range u.watchers {
		if !slices.Contains(w.changed, topic) {
			w.changed = append(w.changed, topic)
		}

		wake(w.Ready)
	}
}

// Watch returns a watcher, which the caller must close.
func (u *Updates) Watch() *Watcher {
	w := &Watcher{updates: u, Ready: make(chan struct{}, 1)}
	u.mu.Lock()
	defer u.mu.Unlock()

	if u.watchers == nil {
		u.watchers = map[*Watcher]struct{}{}
	}

	u.watchers[w] = struct{}{}
	return w
}

// Take returns the topics that have changed since it was last called.
func (w *Watcher) Take() (changed []Topic) {
	w.updates.mu.Lock()
	defer w.updates.mu.Unlock()

	changed = w.changed
	w.changed = nil
	return changed
}

// Close stops watching.
func (w *Watcher) Close() {
	w.updates.mu.Lock()
	defer w.updates.mu.Unlock()

	delete(w.updates.watchers, w)
}
