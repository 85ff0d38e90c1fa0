package hdhomerun

import (
	"sync"
	"time"
)

// habits is what the driver has learnt of how one unit answers. It is safe for concurrent use.
type habits struct {
	mu sync.Mutex
	// format is the last raw format that has brought an SLT, or "".
	format string
	// takesNames is true once the unit has understood a request for a tuner by name.
	takesNames bool
	// unansweredAt is when the control protocol last stayed silent.
	unansweredAt time.Time
	// closedAt is when the driver last gave up each tuner.
	closedAt [maxTuners]time.Time
}

func (h *habits) provenFormat() string {
	h.mu.Lock()
	defer h.mu.Unlock()

	return h.format
}

func (h *habits) proveFormat(format string) {
	h.mu.Lock()
	defer h.mu.Unlock()

	h.format = format
}

// noteNames records whether an answer has shown that the unit takes names, and reports whether any has.
func (h *habits) noteNames(isShown bool) bool {
	h.mu.Lock()
	defer h.mu.Unlock()

	h.takesNames = h.takesNames || isShown

	return h.takesNames
}

func (h *habits) restControl() {
	h.mu.Lock()
	defer h.mu.Unlock()

	h.unansweredAt = time.Now()
}

func (h *habits) isControlResting() bool {
	h.mu.Lock()
	defer h.mu.Unlock()

	return time.Since(h.unansweredAt) < controlRest
}

func (h *habits) noteClosed(tuner int) {
	h.mu.Lock()
	defer h.mu.Unlock()

	h.closedAt[tuner] = time.Now()
}

// isFreeing reports whether the unit may not have noticed yet that the driver has given up a tuner.
func (h *habits) isFreeing(tuner int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()

	return time.Since(h.closedAt[tuner]) < freeingTime
}
