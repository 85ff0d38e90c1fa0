package live

import (
	"cmp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// graceTime is how long a segment is still served after it has left the window, for players that hold an earlier
// manifest.
const graceTime = 10 * time.Second

// retiredSegment is a segment that has left the window, and is served until a time.
type retiredSegment struct {
	*timeline.Entry
	run   playback.RunID
	until time.Time
}

// retire keeps a segment that has left the window, if a recent manifest may list it.
func (w *window) retire(key timeline.Key, entry *timeline.Entry) {
	w.segments--
	until := w.listedAt.Add(graceTime)
	if !until.After(w.store.clock.Now()) || len(w.retired) >= maxSegments {
		w.addBytes(-entry.Segment.Size)
		return
	}

	run := playback.RunID{Token: w.token, Number: key.Run}
	w.retired = append(w.retired, retiredSegment{Entry: entry, run: run, until: until})
}

// releaseExpired frees the retired segments whose time is up.
func (w *window) releaseExpired(now time.Time) {
	w.retired = slices.DeleteFunc(w.retired, func(r retiredSegment) bool {
		isExpired := now.After(r.until)
		if isExpired {
			w.addBytes(-r.Segment.Size)
		}

		return isExpired
	})
}

func (w *window) releaseAllRetired() {
	for _, r := range w.retired {
		w.addBytes(-r.Segment.Size)
	}

	w.retired = nil
}

// addRetired puts a run's retired segments between two times in front of what the timeline holds.
func (w *window) addRetired(held *playback.Held, run playback.RunID, from, to uint64) {
	var entries []*timeline.Entry
	for _, r := range w.retired {
		if r.run != run {
			continue
		}

		held.Init = cmp.Or(held.Init, r.Segment.Track.Init)
		if r.End() > from && r.Time < to {
			entries = append(entries, r.Entry)
		}
	}

	if len(entries) > 0 {
		held.Entries = append(entries, held.Entries...)
	}
}

// shrink frees some memory, or returns false if there is none to free.
func (w *window) shrink() bool {
	if w.bytes.Load() == 0 {
		return false
	}

	freed := len(w.retired) > 0
	if !freed {
		w.change(func() { freed = w.DropOldest(w.retire) })
	}

	w.releaseAllRetired()

	return freed
}
