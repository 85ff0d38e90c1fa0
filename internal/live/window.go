package live

import (
	"crypto/rand"
	"strings"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

const maxSegments = 1 << 16

// window holds the latest segments of a service in memory, on a timeline that is anchored to the gateway's clock. Its
// service's lock guards it.
type window struct {
	publication
	store   *Store
	viewers *viewers
	// bytes is what the segments and their chunks take, and chunkBytes is the chunks' part. Only bytes may be read
	// without the lock.
	bytes      atomic.Int64
	chunkBytes int
	retired    []retiredSegment
}

// publication is one timeline with the URLs and times under which players know it. A window begins another whenever
// it starts over.
type publication struct {
	timeline.Timeline
	// token makes the URLs of this timeline differ from those of any other, also across restarts.
	token    string
	segments int
	// provisional is offered until the timeline has begun.
	provisional timeline.Provisional
	// partials holds the latest segments of each run as chunks.
	partials map[int][]playback.PartialSegment

	anchor  anchor
	updated time.Time
	// listedAt is when a player was last given the presentation.
	listedAt   time.Time
	paddedSlot int
}

func newWindow(store *Store, viewers *viewers) *window {
	w := &window{store: store, viewers: viewers}
	w.publish(timeline.Timeline{})

	return w
}

// publish makes an empty timeline the window's, under new URLs.
func (w *window) publish(t timeline.Timeline) {
	w.publication = publication{Timeline: t, token: newToken(), partials: map[int][]playback.PartialSegment{}}
	w.Listed = w.countListed
}

func newToken() string { return strings.ToLower(rand.Text()[:12]) }

func (w *window) hasBegun() bool {
	_, begun := w.Head()
	return begun
}

// add gives a segment to the timeline, keeps the anchor in step with the head, and drops what has become too old.
func (w *window) add(segment *media.Segment, now time.Time) {
	w.change(func() {
		before, _ := w.Head()
		w.Add(segment)
		w.updated = now
		if head, begun := w.Head(); begun && head != before {
			w.anchor.update(now.Round(0).Add(-head), now, w.Waited(), !w.listedAt.IsZero())
		}

		w.followProvisional(segment)
		w.Trim(w.store.depth, w.retire)
		for w.segments > maxSegments {
			w.DropOldest(w.retire)
		}
	})
}

// countListed accounts for a segment that has got its place, and cuts the segment into chunks if those are wanted.
func (w *window) countListed(key timeline.Key, entry *timeline.Entry) {
	w.segments++
	w.addBytes(entry.Segment.Size)
	if w.viewers.wantsChunks(entry.Segment.Track.Kind) && !entry.IsGap {
		w.finishPartial(key, entry.Segment)
		w.countChunks()
	}
}

// noteListed records that a player has been given a presentation.
func (w *window) noteListed(p *timeline.Presentation, now time.Time) {
	slots := 0
	for i := range p.Periods {
		slots += len(p.Periods[i].Slots)
	}

	if first := p.Periods[0].Slots[0]; first.IsFirst && slots < timeline.MinSlots && !p.Ended {
		w.paddedSlot = first.Number
	}

	w.listedAt = now
}

// end makes the presentation static.
func (w *window) end() {
	w.change(w.End)
	w.closeProvisional()
}

// empty drops all that the window holds. The timeline and its anchor go on.
func (w *window) empty() {
	w.Dropped = nil
	w.closeProvisional()
	w.change(func() {
		for dropped := true; dropped; {
			dropped = w.DropOldest(w.retire)
		}
	})
}

// restart empties the window and begins another timeline.
func (w *window) restart() {
	w.empty()
	w.publish(w.Successor())
}

// abandon frees everything at once and begins another timeline. It does not touch the present timeline, which a panic
// may have left half changed.
func (w *window) abandon() {
	w.retired = nil
	w.addBytes(-int(w.bytes.Load()))
	w.chunkBytes = 0
	w.publish(w.Successor())
}

// change runs a change of the timeline, and accounts for the segments that wait there for their place.
func (w *window) change(run func()) {
	before := w.Waiting()
	run()
	w.addBytes(w.Waiting() - before)
}

func (w *window) addBytes(bytes int) {
	w.bytes.Add(int64(bytes))
	w.store.bytes.Add(int64(bytes))
}
