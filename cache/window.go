package cache

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

const (
	// Players misbehave when the anchor moves, so it moves only for a drift that
	// is large and has lasted.
	maxDrift  = 1500 * time.Millisecond
	driftTime = 10 * time.Second
	// maxLowLatencyDrift is how far the anchor for low latency may be off. Those players have no margin, so
	// it moves at once.
	maxLowLatencyDrift = 200 * time.Millisecond
)

// window is a timeline that is anchored to the gateway's clock.
type window struct {
	timeline.Timeline
	// token makes the URLs of this timeline differ from those of any other, also
	// across restarts.
	token    string
	segments int

	anchor time.Time // when the timeline's zero was, or would have been, live
	// driftingSince is when segments began to disagree with the anchor. It is zero while they agree.
	driftingSince time.Time
	updated       time.Time
	listedAt      time.Time

	lowLatencyAnchor time.Time
	growths          map[int][]Growth // by run
}

func newWindow() *window {
	return &window{token: strings.ToLower(rand.Text()[:12])}
}

// add places a segment on the timeline, and reports false if it is a repeat. With chunked, it also cuts
// the segment into chunks.
func (w *window) add(segment *media.Segment, now time.Time, chunked bool) bool {
	before, _ := w.Head()
	key, added := w.Add(segment)
	if !added {
		return false
	}

	if chunked {
		w.finishGrowth(key, segment)
	}

	w.segments++
	w.updated = now
	if head, begun := w.Head(); begun && head != before {
		w.updateAnchor(now.Round(0).Add(-head), now)
	}

	return true
}

// updateAnchor takes the anchor that the latest segment implies, if the one in use has drifted too far
// from it.
func (w *window) updateAnchor(anchor, now time.Time) {
	if anchor.Sub(w.lowLatencyAnchor).Abs() > maxLowLatencyDrift {
		w.lowLatencyAnchor = anchor
	}

	switch {
	case w.listedAt.IsZero():
		w.anchor = anchor
	case anchor.Sub(w.anchor).Abs() <= maxDrift:
		w.driftingSince = time.Time{}
	case w.driftingSince.IsZero():
		w.driftingSince = now
	case now.Sub(w.driftingSince) >= driftTime:
		w.anchor = anchor
		w.driftingSince = time.Time{}
	}
}
