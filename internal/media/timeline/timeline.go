// Package timeline lays a service's segments on one timeline that only grows at its end, whatever the
// station's timestamps do. Samples are never retimed: each jump becomes a Period with its own offset.
//
// One track leads, which is the picture while there is one. Each of its segments adds a slot to the
// timeline, and only it can begin an epoch: a stretch in which one shift takes the station's times to
// ours. The other tracks follow. Each of their segments is put into the epoch that it was sent in, with
// that epoch's shift, or else it is dropped. So no track can move against another. The one exception is a
// track whose clock has fitted no other for ten seconds: that track is placed by its arrival, or it would never play.
//
// A Period is a row of slots in which nothing changes, and a run is one track's part of a Period.
package timeline

import (
	"cmp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Timeline is a plain struct: its owner does the locking. The zero value is empty.
type Timeline struct {
	// Listed, if set, is told of each segment that gets its place, and of each gap that stands for a lost one.
	// A segment that straddles two Periods gets a place in both.
	Listed func(Key, *Entry)
	// Dropped, if set, is told why a segment gets no place. Exact repeats are dropped without a word.
	Dropped func(error)
	// Grace is how much longer than usual a late track is waited for.
	Grace time.Duration

	tracks  []*track // video first, then audio, then text
	lead    *track
	epochs  []*epoch // the latest few
	periods []*period
	runs    map[int]*run
	// unsettled holds the runs that have not yet come up to their Period's last slot.
	unsettled []*run
	// former holds the latest streams whose Periods have left the window.
	former []Stream
	// kindsSeen holds the kinds of track that have been listed.
	kindsSeen map[media.Kind]bool

	clock clock
	// resumedAt is when segments began to come again after a pause of all tracks. Waits count from then.
	resumedAt time.Duration
	newest    *media.Segment
	// lastSlot is the latest slot. It outlives the window.
	lastSlot Slot
	// longest is the longest slot or portion so far.
	longest time.Duration
	ended   bool

	lastRun, lastPeriod int
	// snapshot is nil once the timeline has changed.
	snapshot *Presentation
}

// clock counts the time that passes between segments. It goes on evenly when an input's own clock jumps back.
type clock struct {
	now        time.Duration
	latest     time.Time
	generation int
}

func (c *clock) advance(s *media.Segment) {
	released := cmp.Or(s.Released, s.Arrived)
	step := released.Sub(c.latest)
	switch {
	case c.latest.IsZero(), s.Generation != c.generation, step < -maxAhead:
		c.latest = released
		c.generation = s.Generation
	case step > 0:
		c.latest = released
		c.now += step
	}
}

// Successor returns an empty timeline that goes on with this one's numbers, so that a playlist's numbers never go back
// and no two runs of a service share one.
func (t *Timeline) Successor() Timeline {
	return Timeline{lastSlot: Slot{Number: t.lastSlot.Number}, lastPeriod: t.lastPeriod, lastRun: t.lastRun}
}

// Add takes a segment, which gets its place now or when later segments have shown where the segment belongs.
func (t *Timeline) Add(segment *media.Segment) {
	defer t.changed()

	for _, promised := range segment.Period.Tracks {
		t.track(promised)
	}

	tr := t.track(media.TrackRef{ID: segment.Track.ID, Kind: segment.Track.Kind})
	t.setKind(tr, segment.Track.Kind)
	before := t.clock.now
	t.clock.advance(segment)
	if t.clock.now-before > max(2*segment.Length(), 2*t.longest) {
		t.resumedAt = t.clock.now
	}

	t.newest = segment

	if tr.stats.Track == nil {
		t.inherit(tr)
	}

	tr.enqueue(segment, t.clock.now)
	for tr.isOverfull() {
		t.drop(tr, 0, errTooMany)
	}

	t.advance()
}

// End gives all that is left its place, without waiting for any track.
func (t *Timeline) End() {
	defer t.changed()

	t.ended = true
	if t.newest != nil {
		t.advance()
	}
}

func (t *Timeline) changed() { t.snapshot = nil }

// advance adds every slot that can be decided, and brings the other tracks up to it.
func (t *Timeline) advance() {
	for {
		t.placeFollowers()

		next := t.plan()
		if next == nil || t.awaitsFollowers(next) {
			break
		}

		t.publish(next)
	}

	t.expireStrays()
	t.settle()
}

// horizon returns where the last slot ends.
func (t *Timeline) horizon() time.Duration { return t.lastSlot.End }

// Head returns how far the presentation has come, and false before it has begun.
func (t *Timeline) Head() (time.Duration, bool) { return t.horizon(), len(t.periods) > 0 }

// Waited returns how long ago the segment that made the last slot arrived.
func (t *Timeline) Waited() time.Duration {
	if len(t.epochs) == 0 {
		return 0
	}

	return max(0, t.clock.latest.Sub(t.epoch().lastArrival))
}

// Waiting returns the size of the segments that have no place yet.
func (t *Timeline) Waiting() (bytes int) {
	for _, tr := range t.tracks {
		bytes += tr.queuedBytes
	}

	return bytes
}

// Locate returns the time in the presentation of a Position that is counted as the latest segment's is.
// It reports false while no segment has come, and for Immediately before the presentation has begun.
func (t *Timeline) Locate(position time.Duration) (time.Duration, bool) {
	head, begun := t.Head()
	if !begun || position == media.Immediately {
		return head, begun
	}

	tr := t.track(media.TrackRef{ID: t.newest.Track.ID})
	if e, offset := t.epochOf(tr, &arrival{Segment: t.newest, since: t.clock.now}, t.epochs); e != nil {
		return position + offset + e.shift, true
	}

	return position + t.epochFor(tr, t.newest).shift, true
}

// Tracks describes the tracks that have data.
func (t *Timeline) Tracks() []Stats {
	var all []Stats
	for _, tr := range t.tracks {
		if tr.stats.Track != nil && t.isInUse(tr) {
			all = append(all, tr.stats)
		}
	}

	return all
}

// isInUse reports whether the station still promises a track, or anything of it is still held.
func (t *Timeline) isInUse(tr *track) bool {
	return promises(t.newest.Period, tr) || len(tr.queue) > 0 || tr.heldRuns > 0
}

// IsEncrypted goes by the most important kind of track: if one of those is clear, it plays.
func (t *Timeline) IsEncrypted() bool {
	tracks := t.Tracks()
	return len(tracks) > 0 && !slices.ContainsFunc(tracks, func(s Stats) bool {
		return s.Track.Kind == tracks[0].Track.Kind && !s.Track.Init.Encrypted
	})
}

func (t *Timeline) track(ref media.TrackRef) *track {
	for _, tr := range t.tracks {
		if tr.ID == ref.ID {
			return tr
		}
	}

	tr := &track{TrackRef: media.TrackRef{ID: ref.ID}}
	t.tracks = append(t.tracks, tr)
	t.setKind(tr, ref.Kind)

	return tr
}

func (t *Timeline) setKind(tr *track, kind media.Kind) {
	if tr.Kind != kind {
		tr.Kind = kind
		slices.SortStableFunc(t.tracks, func(a, b *track) int { return cmp.Compare(a.Kind.Rank(), b.Kind.Rank()) })
	}
}

// promises reports whether a station's Period names a track.
func promises(station *media.Period, tr *track) bool {
	return slices.ContainsFunc(station.Tracks, func(ref media.TrackRef) bool { return ref.ID == tr.ID })
}
