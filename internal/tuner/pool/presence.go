package pool

import (
	"context"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

const (
	// A device is asked whether it is there at the first of these intervals, or at the second while that is in doubt.
	presenceInterval = 30 * time.Second
	doubtInterval    = 2 * time.Second
)

// networkDevice is a Device that can lose its power or its cable while the gateway runs.
type networkDevice interface {
	Device
	// answers reports whether the device is there, at its last address or at a new one.
	answers(ctx context.Context) bool
}

func (h *hdHomeRun) answers(ctx context.Context) bool {
	at, _ := h.known()
	if getJSON(ctx, at.documents, "/discover.json", new(hdhr.Device)) == nil {
		return true
	}

	_, err := h.find(ctx)

	return err == nil
}

// followPresence notices a device that has gone even while nobody watches, until ctx ends. Without it, the loss of a
// cable would be blamed on the antenna, and forgotten when the last viewer gave up.
func (m *Manager) followPresence(ctx context.Context, device networkDevice) {
	askedAt := m.config.Clock.Now()
	clock.Every(ctx, m.config.Clock, doubtInterval, func() {
		if !m.doubtsPresence() && m.config.Clock.Now().Sub(askedAt) < presenceInterval {
			return
		}

		askedAt = m.config.Clock.Now()
		if isThere := device.answers(ctx); ctx.Err() == nil {
			m.setUnreachable(!isThere)
		}
	})
}

// doubtsPresence reports whether the device has gone, or one of its tuners gives no reading or no data.
func (m *Manager) doubtsPresence() bool {
	m.mu.Lock()
	defer m.mu.Unlock()

	return m.isUnreachable || slices.ContainsFunc(m.allTunings(), func(t *tuning) bool {
		return t.input != nil && (t.signal == nil || t.input.Status().State != input.StateReceiving)
	})
}

func (m *Manager) setUnreachable(isUnreachable bool) {
	m.mu.Lock()
	defer m.mu.Unlock()

	m.isUnreachable = isUnreachable
}
