// Package timeline lays a service's segments on one timeline that only runs
// forward, whatever the station's timestamps do. Segments are never retimed:
// each jump becomes a Period with its own offset.
//
// Three things build on each other. A run is one track's segments with one init
// segment and continuous timestamps. An epoch is the runs whose timestamps
// belong together, with the shift that puts them on our timeline. A Period is
// a stretch of our timeline with the same runs in it.
package timeline

import (
	"cmp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Timeline is a plain struct: its owner does the locking. The zero value is empty.
type Timeline struct {
	tracks  []*track // video first, then audio, then text
	periods []*period

	// Periods are decided up to the horizon.
	horizon time.Duration
	// zero is where the first Period started.
	zero  time.Duration
	ended bool

	// newest is the latest segment placed, and newestEnd where it ends.
	newest    *Entry
	newestEnd time.Duration

	lastRun, lastPeriod int
}

type track struct {
	media.TrackRef
	runs []*run
	// overdue is set when we have stopped waiting for it.
	overdue  bool
	numbered int
	stats    Stats
}

// Stats sums up all that a track has delivered.
type Stats struct {
	Track    *media.Track // as last configured
	Segments int
	Samples  int
	Bytes    int64
	Duration time.Duration
	Missing  time.Duration // in holes
}

// Bitrate returns the average, in bits per second.
func (s Stats) Bitrate() int { return int(float64(s.Bytes) * 8 / s.Duration.Seconds()) }

// Add places a segment and returns its key. It returns false for a repeat.
func (t *Timeline) Add(segment *media.Segment) (Key, bool) {
	for _, promised := range segment.Period.Tracks {
		t.track(promised)
	}

	tr := t.track(media.TrackRef{ID: segment.Track.ID, Kind: segment.Track.Kind})
	t.setKind(tr, segment.Track.Kind)

	entry := newEntry(segment)
	r := t.place(tr, entry)
	if r == nil {
		return Key{}, false
	}

	tr.overdue = false
	tr.stats.Track = segment.Track
	tr.stats.Segments++
	tr.stats.Samples += segment.Samples
	tr.stats.Bytes += int64(len(segment.Data))
	tr.stats.Duration += segment.Length()

	t.newest = entry
	t.newestEnd = r.end(entry)
	t.advance()
	return Key{Run: r.id, Time: entry.Time}, true
}

// End decides the remaining Periods without waiting for any track.
func (t *Timeline) End() {
	t.ended = true
	if t.newest != nil {
		t.advance()
	}
}

// Head returns how far the presentation has come, and false before it has begun.
func (t *Timeline) Head() (time.Duration, bool) { return t.horizon - t.zero, len(t.periods) > 0 }

// Locate returns the time in the presentation of a Position of the latest segment's
// timeline, and false before the presentation has begun.
func (t *Timeline) Locate(position time.Duration) (time.Duration, bool) {
	head, begun := t.Head()
	if !begun || position == media.Immediately {
		return head, begun
	}

	return position - t.newest.Segment.Position() + t.newestEnd - t.newest.Segment.Length() - t.zero, true
}

// Tracks describes the tracks that have data.
func (t *Timeline) Tracks() []Stats {
	var all []Stats
	for _, tr := range t.tracks {
		if tr.stats.Track != nil && (t.promised(tr, t.newest.Segment.Period) || !tr.isEmpty()) {
			all = append(all, tr.stats)
		}
	}

	return all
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

func (tr *track) lastRun() *run {
	if len(tr.runs) == 0 {
		return nil
	}

	return tr.runs[len(tr.runs)-1]
}

func (tr *track) isEmpty() bool {
	return !slices.ContainsFunc(tr.runs, func(r *run) bool { return len(r.entries) > 0 })
}
