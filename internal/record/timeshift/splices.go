package timeshift

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// maxSplices bounds the timelines that one buffer knows by their tokens.
const maxSplices = 64

// splice is where one of a channel's timelines lies in the buffer.
type splice struct {
	token string
	// shift takes the timeline's times and slot numbers to the buffer's, which are those of the first timeline.
	shift timeline.Shift
	// firstPeriod and firstSlot are the timeline's earliest that the buffer has seen.
	firstPeriod, firstSlot int
	// These are as the timeline's latest window had them.
	firstAnchor time.Time
	paddedSlot  int
}

// splices lays a channel's timelines end to end. The live window starts a new timeline whenever the channel loses its
// tuner or changes to another stream, but a paused viewer needs one that goes on.
type splices struct {
	depth time.Duration
	// all begins with the timeline that the buffer takes its own times from, and ends with the latest.
	all []splice

	// These describe the latest window that had media, in the buffer's times and numbers.
	lastSlot        timeline.Slot
	lastPeriod      int
	anchor, updated time.Time
	hasEnded        bool
}

// find returns the splice of a timeline.
func (s *splices) find(token string) (splice, bool) {
	at := slices.IndexFunc(s.all, func(known splice) bool { return known.token == token })
	if at < 0 {
		return splice{}, false
	}

	return s.all[at], true
}

// note takes a live window that has begun, and returns its timeline's splice. It reports false for a window that is
// out of date, of a timeline that the buffer has missed.
func (s *splices) note(w *playback.Window) (splice, bool) {
	known, isKnown := s.find(w.Token)
	switch {
	case isKnown && w.Token != s.all[len(s.all)-1].token:
		return known, true
	case !isKnown && w.Periods[0].ID <= s.lastPeriod:
		return splice{}, false
	case !isKnown:
		s.add(w)
	}

	latest := &s.all[len(s.all)-1]
	latest.firstAnchor = w.FirstAnchor
	if w.PaddedSlot == latest.firstSlot {
		latest.paddedSlot = w.PaddedSlot
	}

	if last := timeline.LastSlot(&w.Presentation); last.Number+latest.shift.Slots >= s.lastSlot.Number {
		s.lastSlot = latest.shift.ApplyToSlot(last)
		s.lastPeriod = w.Periods[len(w.Periods)-1].ID
		s.anchor = w.Anchor.Add(-latest.shift.Time)
		s.updated = w.Updated
		s.hasEnded = w.Ended
	}

	return *latest, true
}

// add places a new timeline at the time at which it was on the air. If nothing earlier is worth keeping, the buffer
// starts over with that timeline.
func (s *splices) add(w *playback.Window) {
	first := w.Periods[0].Slots[0]
	added := splice{token: w.Token, firstPeriod: w.Periods[0].ID, firstSlot: first.Number}

	added.shift.Time = max(w.Anchor.Sub(s.anchor), s.lastSlot.End-w.Periods[0].Start)
	hole := first.Start + added.shift.Time - s.lastSlot.End
	if len(s.all) == 0 || s.hasEnded || hole > s.depth {
		added.shift = timeline.Shift{}
		*s = splices{depth: s.depth, all: []splice{added}}

		return
	}

	gaps := timeline.SlotsIn(hole, w.LongestPortion)
	added.shift.Slots = s.lastSlot.Number + gaps + 1 - first.Number
	if len(s.all) == maxSplices {
		s.all = slices.Delete(s.all, 1, 2)
	}

	s.all = append(s.all, added)
}
