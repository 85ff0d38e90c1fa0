package timeline

import (
	"math"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Memo lets a view remember what it has made of a Period that no longer changes. It is safe for concurrent use, and a
// nil Memo remembers nothing.
type Memo struct {
	mu     sync.Mutex
	values map[string][]byte
}

// Get returns the value for a key, and calls build if it has none.
func (m *Memo) Get(key string, build func() []byte) []byte {
	// Viewers differ in a few preferences at most.
	const maxValues = 4

	if m == nil {
		return build()
	}

	m.mu.Lock()
	defer m.mu.Unlock()

	if m.values[key] == nil {
		if m.values == nil || len(m.values) == maxValues {
			m.values = map[string][]byte{}
		}

		m.values[key] = build()
	}

	return m.values[key]
}

// AllStreams returns the streams, the silent ones last.
func (p *Period) AllStreams() []Stream { return slices.Concat(p.Streams, p.Silent) }

// TicksOf is the inverse of TimeOf.
func (p *Period) TicksOf(s *Stream, at time.Duration) uint64 {
	return uint64(max(0, int64(s.Offset)+media.Ticks(at-p.Start, s.Track.Init.Timescale)))
}

// mapStreams returns the Period with each of its streams changed.
func (p Period) mapStreams(change func(*Stream)) Period {
	all := p.AllStreams()
	p.Streams = nil
	p.Silent = nil
	for _, s := range all {
		change(&s)
		p.Add(s)
	}

	return p
}

// StartingAt returns the Period with a later start, at which its streams keep their times.
func (p Period) StartingAt(start time.Duration) Period {
	moved := p.mapStreams(func(s *Stream) { s.Offset = p.TicksOf(s, start) })
	moved.Elapsed += start - p.Start
	moved.Start = start
	return moved
}

// Since returns the Period without the slots that end by some time. It must have one that ends later.
func (p Period) Since(at time.Duration) Period {
	first := sort.Search(len(p.Slots), func(i int) bool { return p.Slots[i].End > at })
	if first == 0 {
		return p
	}

	slot := p.Slots[first]
	p.Slots = p.Slots[first:]
	return p.mapStreams(func(s *Stream) {
		from := p.TicksOf(s, slot.Start)
		s.Portions = s.Portions[len(portionsBefore(s.Portions, slot.Number)):]
		if len(s.Portions) > 0 {
			from = s.Portions[0].Time
		}

		s.Entries = Overlapping(s.Entries, from, math.MaxUint64)
		s.WithGaps = Overlapping(s.WithGaps, from, math.MaxUint64)
	})
}

func portionsBefore(portions []Portion, slot int) []Portion {
	return portions[:sort.Search(len(portions), func(i int) bool { return portions[i].Slot >= slot })]
}

// Start returns where the first slot starts. The presentation must have a Period.
func (p *Presentation) Start() time.Duration { return p.Periods[0].Slots[0].Start }

// Since returns the part of the presentation that ends after some time, and at least its last Period. Its cost does
// not grow with what it leaves out.
func (p Presentation) Since(at time.Duration) Presentation {
	first := sort.Search(len(p.Periods), func(i int) bool {
		slots := p.Periods[i].Slots
		return slots[len(slots)-1].End > at
	})
	if first == len(p.Periods) {
		p.Periods = p.Periods[max(first-1, 0):]
		return p
	}

	p.Periods = slices.Clone(p.Periods[first:])
	if cut := p.Periods[0].Since(at); len(cut.Streams) > 0 {
		p.Periods[0] = cut
	}

	return p
}

// After returns the presentation with the earlier part of the same timeline in front, if that reaches up to it.
func (p Presentation) After(older *Presentation) Presentation {
	if len(p.Periods) == 0 || len(older.Periods) == 0 || older.Start() >= p.Start() {
		return p
	}

	first := p.Periods[0]
	last := older.Periods[len(older.Periods)-1].Slots
	if last[len(last)-1].Number+1 < first.Slots[0].Number {
		return p
	}

	count := sort.Search(len(older.Periods), func(i int) bool { return older.Periods[i].ID >= first.ID })
	if count < len(older.Periods) && older.Periods[count].ID == first.ID {
		first = first.after(&older.Periods[count])
	}

	p.Periods = slices.Concat(older.Periods[:count], []Period{first}, p.Periods[1:])
	if p.Ended {
		p.Origin = p.Start()
		p.Periods[0] = p.Periods[0].StartingAt(p.Origin)
	}

	return p
}

// after returns the Period with an earlier part of itself in front.
func (p Period) after(older *Period) Period {
	slot := p.Slots[0].Number
	before := sort.Search(len(older.Slots), func(i int) bool { return older.Slots[i].Number >= slot })
	p.Slots = slices.Concat(older.Slots[:before], p.Slots)
	return p.StartingAt(older.Start).mapStreams(func(s *Stream) {
		earlier := older.Find(func(other *Stream) bool { return other.Run == s.Run })
		if earlier == nil {
			return
		}

		until := uint64(math.MaxUint64)
		if len(s.WithGaps) > 0 {
			until = s.WithGaps[0].Time
		}

		s.Offset = earlier.Offset
		s.Entries = slices.Concat(Overlapping(earlier.Entries, 0, until), s.Entries)
		s.WithGaps = slices.Concat(Overlapping(earlier.WithGaps, 0, until), s.WithGaps)
		s.Portions = slices.Concat(portionsBefore(earlier.Portions, slot), s.Portions)
	})
}

// StreamOf returns a run's stream and its Period, or nil.
func (p *Presentation) StreamOf(run int) (*Period, *Stream) {
	for i := range slices.Backward(p.Periods) {
		if s := p.Periods[i].Find(func(s *Stream) bool { return s.Run == run }); s != nil {
			return &p.Periods[i], s
		}
	}

	return nil, nil
}
