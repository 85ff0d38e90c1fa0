package segmentlog

import (
	"maps"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// stretch is an unbroken part of one timeline, and how far that has been copied.
type stretch struct {
	token string
	// These take the timeline's times and slot numbers to the index's.
	shift     time.Duration
	slotShift int
	// firstSlot and lastSlot are as in the timeline.
	firstSlot, lastSlot timeline.Slot
	// isCut is true if the timeline had more before the first slot.
	isCut bool
	// periods holds the index's id for each of the timeline's latest, and runs the copies of their runs.
	periods map[int]int
	runs    map[int]*runCopy
}

// runCopy is how far a run has been copied. Its times are the run's own.
type runCopy struct {
	id, period  int
	from        uint64
	lastPortion int
}

// skipPast notes that a run has been copied as far as its stream in the index reaches.
func (k *stretch) skipPast(s *timeline.Stream) {
	if r := k.runs[s.Run]; r != nil && len(s.WithGaps) > 0 && len(s.Portions) > 0 {
		r.from = max(r.from, s.WithGaps[len(s.WithGaps)-1].End())
		r.lastPortion = max(r.lastPortion, s.Portions[len(s.Portions)-1].Slot)
	}
}

// Span says which slots are to be copied: those that end after From, and start before Until.
type Span struct{ From, Until time.Duration }

// Whole is the Span of everything.
var Whole = Span{From: math.MinInt64, Until: math.MaxInt64}

// Continues reports whether a window goes on from what was last copied, without a hole.
func (t *Index) Continues(w *playback.Window) bool {
	return t.stretch != nil && t.stretch.token == w.Token && w.HasBegun() &&
		w.Periods[0].Slots[0].Number <= t.stretch.lastSlot.Number+1
}

// IsComplete reports whether each track has come up to the last slot that was copied.
func (t *Index) IsComplete() bool {
	if len(t.periods) == 0 {
		return true
	}

	return !slices.ContainsFunc(t.periods[len(t.periods)-1].Streams, func(s timeline.Stream) bool {
		return len(s.Portions) == 0 || s.Portions[len(s.Portions)-1].Slot < t.lastSlot.Number
	})
}

// Copy writes what is new in a window. A window that does not continue the copy is joined on, with a hole of some
// length. After an error, the next call goes on where this one stopped.
func (t *Index) Copy(w *playback.Window, span Span, hole time.Duration) error {
	// A late track may still add to the Periods of so long ago.
	const lateTime = time.Minute

	continues := t.Continues(w)
	from := span.From
	if continues {
		from = t.stretch.lastSlot.Start - lateTime
	}

	for _, p := range w.Since(from).Periods {
		for _, slot := range p.Slots {
			isNew := !continues || slot.Number > t.stretch.lastSlot.Number
			if !isNew || slot.End <= span.From || slot.Start >= span.Until {
				continue
			}

			if !continues {
				if err := t.beginStretch(w, slot, hole); err != nil {
					return err
				}

				continues = true
			}

			if err := t.copySlot(&p, slot); err != nil {
				return err
			}
		}

		if continues && t.stretch.periods[p.ID] != 0 {
			if err := t.copyStreams(&p, span); err != nil {
				return err
			}
		}
	}

	return nil
}

func (t *Index) beginStretch(w *playback.Window, slot timeline.Slot, hole time.Duration) error {
	if len(t.periods) > 0 {
		if err := t.write(event{Hole: &Hole{At: t.lastSlot.End.Seconds(), Seconds: hole.Seconds()}}); err != nil {
			return err
		}
	}

	t.stretch = &stretch{
		token:     w.Token,
		firstSlot: slot,
		lastSlot:  timeline.Slot{Number: slot.Number - 1, Start: slot.Start, End: slot.Start},
		isCut:     slot.Start > w.Start(),
		periods:   map[int]int{},
		runs:      map[int]*runCopy{},
	}

	if !t.keepsNumbers {
		t.stretch.shift = t.lastSlot.End - slot.Start
		t.stretch.slotShift = t.lastSlot.Number + 1 - slot.Number
	}

	return nil
}

func (t *Index) copySlot(p *timeline.Period, slot timeline.Slot) error {
	const keptPeriods = 64

	k := t.stretch
	if k.periods[p.ID] == 0 {
		begun := periodEvent{ID: p.ID, Start: p.Start}
		if !t.keepsNumbers {
			begun = periodEvent{ID: len(t.periods) + 1, Start: max(p.Start, k.firstSlot.Start) + k.shift}
		}

		if err := t.write(event{Period: &begun}); err != nil {
			return err
		}

		k.periods[p.ID] = begun.ID
		maps.DeleteFunc(k.periods, func(_, id int) bool { return id < begun.ID-keptPeriods })
		maps.DeleteFunc(k.runs, func(_ int, r *runCopy) bool { return r.period < begun.ID-keptPeriods })
	}

	copied := timeline.Slot{
		Number:  slot.Number + k.slotShift,
		Start:   slot.Start + k.shift,
		End:     slot.End + k.shift,
		IsFirst: slot.IsFirst && t.keepsNumbers,
	}

	if err := t.write(event{Slot: &copied}); err != nil {
		return err
	}

	k.lastSlot = slot
	return nil
}

func (t *Index) copyStreams(p *timeline.Period, span Span) error {
	for _, s := range p.AllStreams() {
		if len(s.WithGaps) == 0 {
			continue
		}

		r, err := t.copyOfRun(p, &s)
		if err != nil {
			return err
		}

		until := uint64(math.MaxUint64)
		if t.stretch.lastSlot.End >= span.Until {
			until = p.TicksOf(&s, t.stretch.lastSlot.End-minOverlap)
		}

		for _, e := range timeline.Overlapping(s.WithGaps, r.from, until) {
			if err := t.copyEntry(r, e, p.TimeOf(&s, e.End())); err != nil {
				return err
			}
		}

		if err := t.copyPortions(r, s.Portions); err != nil {
			return err
		}
	}

	return nil
}

// minOverlap keeps out a segment that only touches the first or the last slot.
const minOverlap = 10 * time.Millisecond

func (t *Index) copyOfRun(p *timeline.Period, s *timeline.Stream) (*runCopy, error) {
	k := t.stretch
	if k.runs[s.Run] != nil {
		return k.runs[s.Run], nil
	}

	own := t.periodWithID(k.periods[p.ID])
	if own == nil {
		return &runCopy{from: math.MaxUint64, lastPortion: math.MaxInt}, nil // the Period has been dropped
	}

	r := &runCopy{id: t.lastRun + 1, period: own.ID, lastPortion: k.firstSlot.Number - 1}
	if t.keepsNumbers {
		r.id = s.Run
	}

	if k.isCut && p.Start <= k.firstSlot.Start {
		r.from = p.TicksOf(s, k.firstSlot.Start+minOverlap)
	}

	begun := runEvent{
		ID:          r.id,
		Period:      own.ID,
		Track:       s.Track.ID,
		Set:         s.Track.Set,
		Init:        s.Track.Init.Data,
		Description: s.Track.Description,
		Rendition:   s.Rendition.String(),
		Offset:      p.TicksOf(s, own.Start-k.shift),
	}

	if s.Joined != 0 {
		begun.Joined = s.Joined + k.slotShift
	}

	if err := t.write(event{Run: &begun}); err != nil {
		return nil, err
	}

	k.runs[s.Run] = r
	return r, nil
}

func (t *Index) copyEntry(r *runCopy, e *timeline.Entry, end time.Duration) (err error) {
	s := e.Segment
	copied := entryEvent{
		Run:         r.id,
		Time:        e.Time,
		Duration:    e.Duration,
		OwnTime:     s.Time,
		OwnDuration: s.Duration,
		Samples:     s.Samples,
		IsGap:       e.IsGap,
		IsOutage:    e.IsOutage,
		IsSalvaged:  s.Salvaged,
		IsDependent: s.IsDependent,
	}

	// What the time-shift buffer's disk does not give back is listed as a hole, and the copy goes on.
	if loaded, readErr := s.Load(); readErr == nil && loaded.Data != nil {
		copied.Place, err = t.medium.put(loaded.Data, end+t.stretch.shift)
	} else {
		copied.IsGap = true
	}

	if err == nil {
		err = t.write(event{Entry: &copied})
	}

	if err == nil {
		r.from = e.End()
	}

	return err
}

func (t *Index) copyPortions(r *runCopy, portions []timeline.Portion) error {
	first := sort.Search(len(portions), func(i int) bool { return portions[i].Slot > r.lastPortion })
	for _, portion := range portions[first:] {
		if portion.Slot > t.stretch.lastSlot.Number {
			break
		}

		copied := portionEvent{Run: r.id, Portion: portion}
		copied.Slot += t.stretch.slotShift
		if err := t.write(event{Portion: &copied}); err != nil {
			return err
		}

		r.lastPortion = portion.Slot
	}

	return nil
}
