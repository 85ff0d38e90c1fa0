package live

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

const (
	// The anchor stays while slots come within maxDrift of their time. It moves only when minDriftSlots in a row
	// have not, over driftTime.
	maxDrift      = 500 * time.Millisecond
	driftTime     = 10 * time.Second
	minDriftSlots = 3
	// It then moves by one part in slewRate of the time that passes, in steps that no player notices.
	slewRate    = 25
	maxSlewStep = 80 * time.Millisecond
	// An error beyond maxSlewed stops players anyway, and is corrected at once.
	maxSlewed = 5 * time.Second
	// maxUsualWait is the longest that a slot waits for another track on a sound signal.
	maxUsualWait = 3 * time.Second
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
	// opening stands in for the timeline until that has begun.
	opening timeline.Opening

	anchor      time.Time // when the timeline's zero was, or would have been, live
	firstAnchor time.Time
	drift       drift
	updated     time.Time
	listedAt    time.Time
	// hastySlot is the number of a first slot that was listed before there were enough for a playlist.
	hastySlot int

	lowLatencyAnchor time.Time
	growths          map[int][]Growth // by run
	variantGrowths   map[VariantRun][]Growth
	// converted holds, for each conversion, a time just after the start of its latest segment.
	converted map[VariantRun]uint64
}

func newWindow(t timeline.Timeline) *window {
	return &window{
		Timeline:       t,
		token:          newToken(),
		growths:        map[int][]Growth{},
		variantGrowths: map[VariantRun][]Growth{},
		converted:      map[VariantRun]uint64{},
	}
}

func newToken() string { return strings.ToLower(rand.Text()[:12]) }

// noteListed records that a presentation has been handed out.
func (w *window) noteListed(p *timeline.Presentation, now time.Time) {
	slots := 0
	for i := range p.Periods {
		slots += len(p.Periods[i].Slots)
	}

	if first := p.Periods[0].Slots[0]; first.IsFirst && slots < timeline.MinSlots && !p.Ended {
		w.hastySlot = first.Number
	}

	w.listedAt = now
}

// add gives a segment to the timeline, and keeps the anchor in step with the head.
func (w *window) add(segment *media.Segment, now time.Time) {
	before, _ := w.Head()
	w.Add(segment)

	w.updated = now

	if head, begun := w.Head(); begun && head != before {
		w.updateAnchor(now.Round(0).Add(-head), now)
	}
}

// updateAnchor takes the anchor that the latest slot implies, as far as players will not notice.
func (w *window) updateAnchor(implied, now time.Time) {
	// A slot may have waited for another track, or for the signal to return.
	punctual := implied.Add(-w.Waited())
	if punctual.Sub(w.lowLatencyAnchor).Abs() > maxLowLatencyDrift {
		w.lowLatencyAnchor = punctual
	}

	if w.Waited() > maxUsualWait {
		implied = punctual
	}

	if w.listedAt.IsZero() {
		w.anchor = implied
		w.firstAnchor = implied
	} else {
		w.anchor = w.anchor.Add(w.drift.correction(implied.Sub(w.anchor), now))
	}
}

// drift follows how far the station's clock has moved against the gateway's.
type drift struct {
	// since is when every slot began to be off in one direction, and slots how many have been.
	since time.Time
	slots int
	// least is the smallest of their errors, with its sign.
	least  time.Duration
	latest time.Time
}

// correction takes a slot's error, and returns how far to move the anchor now.
func (d *drift) correction(offBy time.Duration, now time.Time) time.Duration {
	elapsed := now.Sub(d.latest)
	d.latest = now

	if offBy.Abs() <= maxDrift || (offBy < 0) != (d.least < 0) {
		d.slots = 0
	}

	if d.slots == 0 {
		d.since = now
		d.least = offBy
	}

	if offBy.Abs() <= maxDrift {
		return 0
	}

	d.slots++
	if offBy.Abs() < d.least.Abs() {
		d.least = offBy
	}

	switch {
	case d.slots < minDriftSlots || now.Sub(d.since) < driftTime:
		return 0
	case offBy.Abs() > maxSlewed && d.least.Abs() > maxSlewed:
		d.slots = 0
		return offBy
	}

	step := min(elapsed/slewRate, maxSlewStep)

	return max(-step, min(offBy, step))
}
