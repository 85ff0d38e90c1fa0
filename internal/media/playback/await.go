package playback

import (
	"context"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

// maxWait is how long a reader waits for a newer window, beyond the length of a segment.
const maxWait = 10 * time.Second

// AwaitWindow asks for a window again after each change of its source or its conversions, until the window is ready. It
// gives the latest window when the time is up.
func AwaitWindow(
	ctx context.Context,
	c clock.Clock,
	ask func() (Window, error),
	isReady func(*Window) bool,
) (Window, error) {
	var timeout <-chan time.Time
	for {
		w, err := ask()
		if err != nil || !w.HasBegun() || isReady(&w) {
			return w, err
		}

		if timeout == nil {
			timeout = c.After(maxWait + w.LongestSegment)
		}

		select {
		case <-w.Changed:
		case <-w.Conversions.Changed:
		case <-timeout:
			return ask()
		case <-ctx.Done():
			return w, nil
		}
	}
}
