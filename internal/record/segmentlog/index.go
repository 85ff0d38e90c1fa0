// Package segmentlog copies a service's timeline to disk as it grows, with the station's own samples. A recording is a
// Log, and the time-shift buffer is a Spool. In memory, each holds only an Index of where its segments are.
package segmentlog

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

const maxHoles = 1000

// Hole is a part of a recording that was not received, or only in part. Its times are in seconds.
type Hole struct {
	At float64 `json:"at"`
	// Seconds is how much is missing. Where reception stopped altogether, the hole takes no time in the recording.
	Seconds float64 `json:"seconds"`
	// IsPartial is true if some of its pictures are there.
	IsPartial bool `json:"partial,omitempty"`
}

// event is one addition to an index. A recording's index file holds the events as lines of JSON.
type event struct {
	Period  *periodEvent   `json:"period,omitempty"`
	Slot    *timeline.Slot `json:"slot,omitempty"`
	Run     *runEvent      `json:"run,omitempty"`
	Entry   *entryEvent    `json:"entry,omitempty"`
	Portion *portionEvent  `json:"portion,omitempty"`
	Hole    *Hole          `json:"hole,omitempty"`
}

type periodEvent struct {
	ID    int           `json:"id"`
	Start time.Duration `json:"start"`
}

type runEvent struct {
	ID          int             `json:"id"`
	Period      int             `json:"period"`
	Track       string          `json:"track"`
	Set         string          `json:"set"`
	Init        []byte          `json:"init"`
	Description mpd.Description `json:"description"`
	Rendition   string          `json:"rendition"`
	Offset      uint64          `json:"offset"`
	Joined      int             `json:"joined,omitempty"`
}

type entryEvent struct {
	Run      int    `json:"run"`
	Time     uint64 `json:"time"`
	Duration uint64 `json:"duration"`
	// OwnTime and OwnDuration are the segment's, which may be a little off those that are listed.
	OwnTime     uint64 `json:"ownTime"`
	OwnDuration uint64 `json:"ownDuration"`
	Samples     int    `json:"samples,omitempty"`
	IsGap       bool   `json:"gap,omitempty"`
	IsOutage    bool   `json:"outage,omitempty"`
	IsSalvaged  bool   `json:"salvaged,omitempty"`
	IsDependent bool   `json:"dependent,omitempty"`
	Place       extent `json:"place,omitzero"`
}

type portionEvent struct {
	Run int `json:"run"`
	timeline.Portion
}

// medium is where the media and the events go.
type medium interface {
	// put writes a segment that ends at some time of the index.
	put(data []byte, end time.Duration) (extent, error)
	// note writes down an event.
	note(e *event) error
}

// Index lists what has been copied to disk. It is not safe for concurrent use, but the presentations that it gives are.
type Index struct {
	medium medium
	// keepsNumbers is true for an index that has the times and numbers of the one timeline that it copies.
	keepsNumbers bool

	// periods holds all streams in Streams. What has been published of them is only appended to.
	periods                         []timeline.Period
	lastSlot                        timeline.Slot
	lastRun                         int
	end, longestSegment, longestCut time.Duration
	holes                           []Hole
	inits                           map[string]*media.Init

	stretch *stretch
}

// Holes returns what is missing.
func (t *Index) Holes() []Hole { return slices.Clone(t.holes) }

// Length returns where the index ends. Sound that has come before its picture does not count yet, because an index that
// is broken off goes on from its last slot.
func (t *Index) Length() time.Duration { return min(t.end, t.lastSlot.End) }

// Presentation returns what the index holds now.
func (t *Index) Presentation() timeline.Presentation {
	out := timeline.Presentation{End: t.end, LongestSegment: t.longestSegment, LongestPortion: t.longestCut}
	for _, p := range t.periods {
		all := p.Streams
		p.Streams = nil
		p.Slots = slices.Clip(p.Slots)
		for _, s := range all {
			s.Entries = slices.Clip(s.Entries)
			s.WithGaps = slices.Clip(s.WithGaps)
			p.Add(s)
		}

		if len(p.Streams) > 0 && len(p.Slots) > 0 {
			out.Periods = append(out.Periods, p)
		}
	}

	return out
}

// write stores an event, and then lets it take effect.
func (t *Index) write(e event) error {
	if err := t.medium.note(&e); err != nil {
		return err
	}

	return t.apply(&e)
}

var errBadEvent = errors.New("it does not follow from what came before")

func (t *Index) apply(e *event) error {
	switch {
	case e.Period != nil:
		t.periods = append(t.periods, timeline.Period{
			ID:      e.Period.ID,
			Start:   e.Period.Start,
			Station: new(media.Period),
			Memo:    new(timeline.Memo),
		})
	case len(t.periods) == 0:
		return errBadEvent
	case e.Slot != nil:
		t.addSlot(*e.Slot)
	case e.Run != nil:
		return t.addRun(e.Run)
	case e.Entry != nil:
		return t.addEntry(e.Entry)
	case e.Portion != nil:
		return t.addPortion(e.Portion)
	case e.Hole != nil:
		t.addHole(*e.Hole)
	}

	return nil
}

func (t *Index) addSlot(slot timeline.Slot) {
	if unlisted := slot.Start - t.lastSlot.End; t.lastSlot.Number != 0 && unlisted > time.Second {
		t.addHole(Hole{At: t.lastSlot.End.Seconds(), Seconds: unlisted.Seconds()})
	}

	p := &t.periods[len(t.periods)-1]
	p.Slots = append(p.Slots, slot)
	t.lastSlot = slot
	t.longestCut = max(t.longestCut, slot.End-slot.Start)
}

func (t *Index) periodWithID(id int) *timeline.Period {
	i, found := slices.BinarySearchFunc(t.periods, id, func(p timeline.Period, id int) int { return p.ID - id })
	if !found {
		return nil
	}

	return &t.periods[i]
}

func (t *Index) addRun(e *runEvent) error {
	const maxInits = 64

	p := t.periodWithID(e.Period)
	rendition, isNamed := timeline.ParseRendition(e.Rendition)
	if p == nil || !isNamed {
		return errBadEvent
	}

	// Most Periods have the init segments of an earlier one.
	init := t.inits[string(e.Init)]
	if init == nil {
		var err error
		init, err = media.ParseInit(e.Init)
		if err != nil {
			return err
		}

		if t.inits == nil || len(t.inits) == maxInits {
			t.inits = map[string]*media.Init{}
		}

		t.inits[string(e.Init)] = init
	}

	track := media.NewTrack(e.Track, init, e.Description)
	track.Set = e.Set
	p.Streams = append(p.Streams, timeline.Stream{
		Run:       e.ID,
		Track:     track,
		Offset:    e.Offset,
		Rendition: rendition,
		Joined:    e.Joined,
	})
	slices.SortStableFunc(
		p.Streams,
		func(a, b timeline.Stream) int { return a.Track.Kind.Rank() - b.Track.Kind.Rank() },
	)
	t.lastRun = max(t.lastRun, e.ID)
	return nil
}

func (t *Index) streamOf(run int) (*timeline.Period, *timeline.Stream) {
	return (&timeline.Presentation{Periods: t.periods}).StreamOf(run)
}

func (t *Index) addEntry(e *entryEvent) error {
	p, s := t.streamOf(e.Run)
	if s == nil || e.OwnDuration == 0 {
		return errBadEvent
	}

	segment := &media.Segment{
		Track:       s.Track,
		Period:      p.Station,
		Time:        e.OwnTime,
		Duration:    e.OwnDuration,
		Samples:     e.Samples,
		Salvaged:    e.IsSalvaged,
		IsDependent: e.IsDependent,
		Size:        e.Place.Size,
	}

	if e.Place.Size > 0 {
		segment.Stored = new(e.Place)
	}

	entry := &timeline.Entry{Time: e.Time, Duration: e.Duration, Segment: segment, IsGap: e.IsGap, IsOutage: e.IsOutage}
	s.WithGaps = append(s.WithGaps, entry)
	if !e.IsGap {
		s.Entries = append(s.Entries, entry)
	}

	if s.Track.Kind != media.Text && !e.IsGap {
		t.end = max(t.end, p.TimeOf(s, entry.End()))
		t.longestSegment = max(t.longestSegment, segment.Length())
	}

	if s == &p.Streams[0] && (e.IsGap || e.IsSalvaged) {
		t.addHole(
			Hole{At: max(p.TimeOf(s, e.Time), 0).Seconds(), Seconds: segment.Length().Seconds(), IsPartial: !e.IsGap},
		)
	}

	return nil
}

func (t *Index) addPortion(e *portionEvent) error {
	_, s := t.streamOf(e.Run)
	if s == nil {
		return errBadEvent
	}

	s.Portions = append(s.Portions, e.Portion)
	t.longestCut = max(t.longestCut, media.Duration(int64(e.Duration), s.Track.Init.Timescale))
	return nil
}

// addHole joins a hole to the last one if they touch.
func (t *Index) addHole(hole Hole) {
	const touching = 0.1

	if n := len(t.holes); n > 0 {
		last := &t.holes[n-1]
		if n == maxHoles || (math.Abs(last.At+last.Seconds-hole.At) < touching && last.IsPartial == hole.IsPartial) {
			last.Seconds += hole.Seconds
			return
		}
	}

	t.holes = append(t.holes, hole)
}

// dropBefore forgets the slots that end by some time. The latest slot always stays, for the next copy to continue.
func (t *Index) dropBefore(at time.Duration) {
	at = min(at, t.lastSlot.Start)
	t.periods = slices.DeleteFunc(t.periods, func(p timeline.Period) bool {
		return len(p.Slots) > 0 && p.Slots[len(p.Slots)-1].End <= at
	})
	if len(t.periods) > 0 && len(t.periods[0].Slots) > 0 {
		first := t.periods[0].Since(at)
		first.Streams = first.AllStreams()
		first.Silent = nil
		t.periods[0] = first
	}
}
