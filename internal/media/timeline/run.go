package timeline

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Key names a segment. No two segments of a timeline ever share one.
type Key struct {
	Run  int
	Time uint64
}

// Entry is a segment as it is listed: touching its neighbours, unless there is
// a real hole. Time and Duration are in the track's ticks.
type Entry struct {
	Time, Duration uint64
	Segment        *media.Segment
	// Number counts a track's segments from 1, lost ones included.
	Number int
	// IsGap is true if the entry stands for what was lost. Its segment is then silence or a still
	// picture, or has no data.
	IsGap bool
	// IsOutage is true for a gap that all tracks have, which is not to be filled.
	IsOutage bool
}

// End returns the time at which the next entry would start.
func (e *Entry) End() uint64 { return e.Time + e.Duration }

// Portion is what a track has for one slot, in the track's ticks. As a rule that is one entry.
type Portion struct {
	Slot     int    `json:"slot"` // its number
	Time     uint64 `json:"time"`
	Duration uint64 `json:"duration"`
}

// End returns the time at which the next portion starts.
func (p Portion) End() uint64 { return p.Time + p.Duration }

// run is one track's part of a Period.
type run struct {
	id     int
	owner  *track
	period *period
	// like is its latest segment, without the data. All have the same init segment and skew.
	like      *media.Segment
	offset    time.Duration
	rendition Rendition
	// joined is the number of the first slot for which playlists may use it, if it came late.
	joined int
	// isPlaceholder is true if the station does not send the track in this Period.
	isPlaceholder bool

	entries  []*Entry
	portions []Portion
	// end is where the entries have come to, and portioned where the portions have. Both outlive them.
	end, portioned uint64
	// lastPortion is the number of the latest slot that has its portion.
	lastPortion int
	begun       bool
	// picture is the latest segment of video, while the run may yet need a still of it.
	picture *media.Segment
	// heardUntil is where its latest real segment ends, on our timeline.
	heardUntil time.Duration
}

func (t *Timeline) addRun(p *period, tr *track, like *media.Segment, offset time.Duration) *run {
	t.lastRun++
	r := &run{id: t.lastRun, owner: tr, period: p, heardUntil: p.start}
	r.configure(like, offset)

	if t.runs == nil {
		t.runs = map[int]*run{}
		t.kindsSeen = map[media.Kind]bool{}
	}

	t.runs[r.id] = r
	t.unsettled = append(t.unsettled, r)
	t.kindsSeen[tr.Kind] = true
	tr.heldRuns++

	p.runs = append(p.runs, r)
	slices.SortStableFunc(p.runs, func(a, b *run) int { return cmp.Compare(a.owner.Kind.Rank(), b.owner.Kind.Rank()) })

	return r
}

func (t *Timeline) forget(r *run) {
	delete(t.runs, r.id)
	t.unsettled = slices.DeleteFunc(t.unsettled, func(other *run) bool { return other == r })
	r.owner.heldRuns--
}

// configure says what the run's segments are like. It must not have begun.
func (r *run) configure(like *media.Segment, offset time.Duration) {
	r.like = withoutData(like)
	r.offset = offset
	r.rendition = r.period.nameRendition(r)
}

// canBecome reports whether the run can be configured for another kind of segment, since nothing of it is known.
func (r *run) canBecome(a *arrival, offset time.Duration) bool {
	return !r.begun && r.period.canJoin(a, offset)
}

func (r *run) takes(s *media.Segment, offset time.Duration) bool {
	return sameInit(r.like.Track.Init, s.Track.Init) && (r.like.Skew-s.Skew).Abs() <= jitter && r.offset == offset
}

func (r *run) timescale() uint32 { return r.like.Track.Init.Timescale }

// at converts the run's ticks to our timeline.
func (r *run) at(ticks uint64) time.Duration {
	return media.Duration(int64(ticks), r.timescale()) - r.like.Skew + r.offset + r.period.epoch.shift
}

// ticks is the inverse of at.
func (r *run) ticks(at time.Duration) uint64 {
	return uint64(max(0, media.Ticks(at-r.period.epoch.shift-r.offset+r.like.Skew, r.timescale())))
}

// span converts a length of time to the run's ticks.
func (r *run) span(d time.Duration) uint64 { return uint64(media.Ticks(d, r.timescale())) }

// index returns where an entry with the given time is or would be.
func (r *run) index(ticks uint64) int {
	return sort.Search(len(r.entries), func(i int) bool { return r.entries[i].Time >= ticks })
}

// list appends a segment to a run, less what the run already has. It reports false if too little is left.
func (t *Timeline) list(r *run, a *arrival) bool {
	s := a.Segment
	if r.begun && s.Time < r.end {
		s = r.withoutOverlap(s)
		if s == nil {
			return false
		}
	}

	t.skipTo(r, s.Time)
	entry := &Entry{Time: s.Time, Duration: s.Duration, Segment: s}
	if r.begun && s.Time <= r.end+r.span(jitter) {
		entry.Time = r.end
		entry.Duration = s.Time + s.Duration - r.end
	}

	// The skew may waver within the jitter, but the Period's offset must not.
	skew := r.like.Skew
	r.like = withoutData(s)
	r.like.Skew = skew
	r.heardUntil = r.at(entry.End())
	r.isPlaceholder = false
	if r.owner.Kind == media.Video {
		r.picture = s
	}

	r.owner.noteListed(a, r)
	t.append(r, entry)

	return true
}

// withoutOverlap returns what a segment adds to the run, or nil.
func (r *run) withoutOverlap(s *media.Segment) *media.Segment {
	overlap := r.end - s.Time
	switch {
	case overlap+r.span(jitter) >= s.Duration && overlap > s.Duration/2:
		return nil
	case overlap <= r.span(jitter), s.Track.Kind == media.Text:
		return s
	case s.Track.Kind == media.Audio && r.owner.usualGap == 0:
		if rest := s.From(r.end); rest != nil {
			return rest
		}
	}

	if overlap <= r.span(maxSeam) {
		return s
	}

	return nil
}

// skipTo adds a gap for each slot that the run has nothing for, up to a time.
func (t *Timeline) skipTo(r *run, ticks uint64) {
	slots := r.period.slots
	first := len(slots)
	for first > 0 && (!r.begun || r.ticks(slots[first-1].End) > r.end) {
		first--
	}

	for _, slot := range slots[first:] {
		from := r.ticks(slot.Start)
		if r.begun {
			from = r.end
		}

		to := r.ticks(slot.End)
		if to+r.span(jitter) >= ticks {
			to = ticks
		}

		if to > from+r.span(jitter) {
			t.append(r, r.gap(from, to, slot.isOutage || t.ended))
		}
	}
}

// gap returns an entry for what was lost between two times. It stays empty at the end of a capture, and where all
// tracks are lost, so that players skip it and lose no more time than the outage took.
func (r *run) gap(from, to uint64, staysEmpty bool) *Entry {
	track := r.like.Track

	var data []byte
	switch {
	case staysEmpty:
	case r.picture != nil:
		data = media.Still(r.picture, from, to-from)
	default:
		data = media.Silence(track.Init, from, to-from)
	}

	segment := &media.Segment{
		Track:    track,
		Period:   r.period.station,
		Time:     from,
		Duration: to - from,
		Skew:     r.like.Skew,
		Size:     len(data),
		Data:     data,
	}

	return &Entry{Time: from, Duration: to - from, Segment: segment, IsGap: true, IsOutage: staysEmpty}
}

func (t *Timeline) append(r *run, e *Entry) {
	r.owner.numbered++
	e.Number = r.owner.numbered
	if e.IsGap && !r.isPlaceholder && r.owner.Kind != media.Text && r.owner.last != nil && !t.ended {
		r.owner.stats.Missing += e.Segment.Length()
	}

	r.entries = append(r.entries, e)
	r.period.settledView = nil
	r.end = e.End()
	r.begun = true

	if t.Listed != nil {
		t.Listed(Key{Run: r.id, Time: e.Time}, e)
	}
}
