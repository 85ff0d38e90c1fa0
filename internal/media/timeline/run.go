package timeline

import (
	"hash/crc32"
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// jitter is the largest gap between segments that is listed as none.
const jitter = 50 * time.Millisecond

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
	// Number counts a track's segments from 1, lost ones included. It is 0 for one that came late.
	Number int

	// tailSum tells a repeat from other content without reading all of it.
	tailSum uint32
}

func newEntry(s *media.Segment) *Entry {
	return &Entry{
		Time:     s.Time,
		Duration: s.Duration,
		Segment:  s,
		Number:   0,
		tailSum:  crc32.ChecksumIEEE(s.Data[max(0, len(s.Data)-4096):]),
	}
}

// lag is how long after its own end a segment arrived. It is about the same
// for all segments whose timestamps belong together.
func lag(s *media.Segment) time.Duration {
	return time.Duration(s.Arrived.UnixNano()) - s.Position() - s.Length()
}

type epoch struct {
	shift      time.Duration // from a Position to our timeline
	lag        time.Duration // of its latest segment
	generation int
	listed     bool // once a Period uses it, shift is fixed
}

type run struct {
	id      int
	epoch   *epoch
	init    *media.Init
	skew    time.Duration
	entries []*Entry

	endTime     uint64 // in ticks; it outlives the entries
	lastArrival time.Time
	// listedTo is where the last Period that had the run ended.
	listedTo time.Duration
}

// at converts the run's ticks to our timeline.
func (r *run) at(ticks uint64) time.Duration {
	return media.Duration(int64(ticks), r.init.Timescale) - r.skew + r.epoch.shift
}

// ticks is the inverse of at.
func (r *run) ticks(at time.Duration) uint64 {
	return uint64(max(0, int64(r.endTime)+media.Ticks(at-r.at(r.endTime), r.init.Timescale)))
}

func (r *run) start(e *Entry) time.Duration  { return r.at(e.Time) }
func (r *run) middle(e *Entry) time.Duration { return r.at(e.Time + e.Duration/2) }
func (r *run) end(e *Entry) time.Duration    { return r.at(e.Time + e.Duration) }

// gapTo returns how far after the run's end a segment starts.
func (r *run) gapTo(s *media.Segment) time.Duration {
	return s.Position() + r.epoch.shift - r.at(r.endTime)
}

// after returns the entries that lie mostly after a time.
func (r *run) after(at time.Duration) []*Entry {
	return r.entries[sort.Search(len(r.entries), func(i int) bool { return r.middle(r.entries[i]) > at }):]
}

// index returns where an entry with the given time is or would be.
func (r *run) index(ticks uint64) int {
	return sort.Search(len(r.entries), func(i int) bool { return r.entries[i].Time >= ticks })
}

func (r *run) append(e *Entry) {
	end := e.Time + e.Duration
	if r.endTime != 0 && r.at(e.Time)-r.at(r.endTime) <= jitter && end > r.endTime {
		e.Time = r.endTime
		e.Duration = end - r.endTime
	}

	r.entries = append(r.entries, e)
	r.endTime = e.Time + e.Duration
	r.lastArrival = e.Segment.Arrived
	r.epoch.lag = lag(e.Segment)
}

// fill puts a late entry into a hole, if it fits one.
func (r *run) fill(e *Entry) bool {
	i := r.index(e.Time + e.Duration/2)
	if i == len(r.entries) {
		return false
	}

	start := e.Time
	end := e.Time + e.Duration
	snap := func(edge *uint64, to uint64) {
		if (r.at(*edge) - r.at(to)).Abs() <= jitter {
			*edge = to
		}
	}

	var holeStart uint64
	if i > 0 {
		holeStart = r.entries[i-1].Time + r.entries[i-1].Duration
		snap(&start, holeStart)
	}

	snap(&end, r.entries[i].Time)
	if start < holeStart || end > r.entries[i].Time || end <= start {
		return false
	}

	// Timestamps that start over would also fit in front of the first entry.
	period := e.Segment.Period.ID
	if (i == 0 && end != r.entries[0].Time) ||
		(period != r.entries[i].Segment.Period.ID && period != r.entries[max(i-1, 0)].Segment.Period.ID) {
		return false
	}

	e.Time = start
	e.Duration = end - start
	r.entries = slices.Insert(r.entries, i, e)
	return true
}

// holds reports whether the run already has this very segment.
func (r *run) holds(e *Entry) bool {
	i := r.index(e.Time+e.Duration/2+1) - 1
	if i < 0 {
		return false
	}

	held := r.entries[i]
	return held.Segment.Time == e.Time && held.tailSum == e.tailSum && held.Segment.Period.ID == e.Segment.Period.ID
}
