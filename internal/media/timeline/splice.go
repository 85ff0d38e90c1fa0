package timeline

import (
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// maxBridgedSlots bounds the gaps that one outage becomes. That many seconds are more than a day.
const maxBridgedSlots = 1 << 17

// Shift takes the times and slot numbers of one timeline to those of another.
type Shift struct {
	Time  time.Duration
	Slots int
}

// Reversed returns the shift that undoes this one.
func (by Shift) Reversed() Shift { return Shift{Time: -by.Time, Slots: -by.Slots} }

// SlotsIn returns how many slots of gaps a hole is divided into, given how long the station's slots are. None is
// longer than those, or than a second, which is the least that a playlist states as its target duration.
func SlotsIn(hole, usual time.Duration) int {
	usual = max(usual, time.Second)
	return int(min((max(hole, 0)+usual-1)/usual, maxBridgedSlots))
}

// LastSlot returns the latest slot of a presentation, which must have a Period.
func LastSlot(p *Presentation) Slot {
	slots := p.Periods[len(p.Periods)-1].Slots
	return slots[len(slots)-1]
}

// Apply returns a presentation at other times and under other slot numbers. The samples keep their own times.
func (by Shift) Apply(p Presentation) Presentation {
	if by == (Shift{}) {
		return p
	}

	p.End += by.Time
	p.Periods = slices.Clone(p.Periods)
	for i := range p.Periods {
		p.Periods[i] = by.applyToPeriod(p.Periods[i])
	}

	if p.Ended && len(p.Periods) > 0 {
		p.Origin = p.Periods[0].Start
	}

	return p
}

// ApplyToSlot returns a slot at another time and under another number.
func (by Shift) ApplyToSlot(s Slot) Slot {
	s.Number += by.Slots
	s.Start += by.Time
	s.End += by.Time

	return s
}

func (by Shift) applyToPeriod(p Period) Period {
	p.Start += by.Time
	p.Slots = slices.Clone(p.Slots)
	for i := range p.Slots {
		p.Slots[i] = by.ApplyToSlot(p.Slots[i])
	}

	return p.mapStreams(func(s *Stream) {
		if s.Joined != 0 {
			s.Joined += by.Slots
		}

		s.Portions = slices.Clone(s.Portions)
		for i := range s.Portions {
			s.Portions[i].Slot += by.Slots
		}
	})
}

// Bridge returns some Periods with gaps for all that they lack before a later slot. HLS numbers its segments by
// counting them, so a playlist can go on across an outage only if each missing number gets a slot, and each stream a
// portion of that slot. The given Periods are not modified.
func Bridge(periods []Period, next Slot) []Period {
	bridged := slices.Clone(periods)
	for i := range bridged {
		following := next
		if i+1 < len(bridged) && len(bridged[i+1].Slots) > 0 {
			following = bridged[i+1].Slots[0]
		}

		if p := &bridged[i]; len(p.Slots) > 0 {
			p.addSlotsUntil(following)
			p.Streams = p.filledBefore(p.Streams, next.Number)
			p.Silent = p.filledBefore(p.Silent, next.Number)
		}
	}

	return bridged
}

// addSlotsUntil divides the time before a later slot evenly among the numbers that are missing.
func (p *Period) addSlotsUntil(next Slot) {
	last := p.Slots[len(p.Slots)-1]
	missing := next.Number - last.Number - 1
	if missing <= 0 || missing > maxBridgedSlots {
		return
	}

	p.Slots = slices.Clip(p.Slots)
	for remaining := missing; remaining > 0; remaining-- {
		length := max(0, next.Start-last.End) / time.Duration(remaining)
		last = Slot{Number: last.Number + 1, Start: last.End, End: last.End + length, isOutage: true}
		p.Slots = append(p.Slots, last)
	}
}

// filledBefore returns some of the Period's streams with a portion for each slot before a number.
func (p *Period) filledBefore(streams []Stream, number int) []Stream {
	filled := streams
	for i := range streams {
		lacking := p.slotsLackingIn(&streams[i], number)
		if len(lacking) == 0 {
			continue
		}

		filled = slices.Clone(filled)
		s := &filled[i]
		s.WithGaps = slices.Clip(s.WithGaps)
		s.Portions = slices.Clip(s.Portions)
		for _, slot := range lacking {
			p.addGap(s, slot)
		}
	}

	return filled
}

// slotsLackingIn returns the slots that follow a stream's last portion, up to a number.
func (p *Period) slotsLackingIn(s *Stream, number int) []Slot {
	end := sort.Search(len(p.Slots), func(i int) bool { return p.Slots[i].Number >= number })
	if len(s.Portions) == 0 {
		return p.Slots[:end]
	}

	last := s.Portions[len(s.Portions)-1].Slot
	first := sort.Search(end, func(i int) bool { return p.Slots[i].Number > last })

	return p.Slots[first:end]
}

// addGap gives a stream its portion of a slot, and an empty entry for whatever the stream lacks of that portion.
func (p *Period) addGap(s *Stream, slot Slot) {
	from := p.TicksOf(s, slot.Start)
	if len(s.Portions) > 0 {
		from = s.Portions[len(s.Portions)-1].End()
	}

	to := max(p.TicksOf(s, slot.End), from+1)
	s.Portions = append(s.Portions, Portion{Slot: slot.Number, Time: from, Duration: to - from})

	if len(s.WithGaps) > 0 {
		from = max(from, s.WithGaps[len(s.WithGaps)-1].End())
	}

	if from < to {
		empty := &media.Segment{Track: s.Track, Period: p.Station, Time: from, Duration: to - from}
		gap := &Entry{Time: from, Duration: to - from, Segment: empty, IsGap: true, IsOutage: true}
		s.WithGaps = append(s.WithGaps, gap)
	}
}
