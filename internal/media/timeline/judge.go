package timeline

import (
	"bytes"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// jitter is the largest gap between segments that is listed as none.
	jitter = 50 * time.Millisecond
	// maxSeam is the largest gap or overlap between segments that does not count as a step in their clock.
	maxSeam = 250 * time.Millisecond
	// minTolerance is how far an arrival may always be from what its timestamps suggest.
	minTolerance = 400 * time.Millisecond
	// maxUnsteadiness bounds how much more is allowed to a track that arrives in bursts.
	maxUnsteadiness = 4 * time.Second
	// maxSkew is the most that it may ever be, and still belong to the same clock.
	maxSkew = 10 * time.Second
	// maxAhead is how far ahead of the others a staggercast track may be sent.
	maxAhead = 30 * time.Second
)

// verdict says whether a segment's timestamps can be believed.
type verdict int

const (
	undecided verdict = iota // until the next segment has come
	believed
	contradicted
)

// lag is how long after its own end a segment arrived. It is about the same for all segments whose
// timestamps are of one clock.
func lag(s *media.Segment) time.Duration {
	return time.Duration(s.Arrived.UnixNano()) - s.Position() - s.Length()
}

func gapBetween(before, after *media.Segment) time.Duration {
	return after.Position() - before.Position() - before.Length()
}

// offGrid returns how far a gap is from a whole number of segments.
func offGrid(gap, length time.Duration) time.Duration {
	return (gap - gap.Round(max(length, 1))).Abs()
}

// startsAnew reports whether the station itself says that a segment need not continue another.
func startsAnew(before, after *media.Segment) bool {
	return before.Generation != after.Generation ||
		before.Period.ID != after.Period.ID ||
		!sameInit(before.Track.Init, after.Track.Init)
}

func sameInit(a, b *media.Init) bool { return a == b || bytes.Equal(a.Data, b.Data) }

// tolerance returns how far the lags of a track's segments may differ. What a salvaged segment has lost makes
// its lag less certain.
func (tr *track) tolerance(segments ...*media.Segment) time.Duration {
	tolerance := minTolerance + 2*tr.unsteadiness
	for _, s := range segments {
		if s != nil && s.Salvaged {
			return tolerance + max(s.Length(), 2*time.Second)
		}
	}

	return tolerance
}

// arrivedInStep reports whether two segments arrived as far apart as their timestamps say.
func (tr *track) arrivedInStep(before, after *media.Segment) bool {
	return (lag(after) - lag(before)).Abs() <= tr.tolerance(before, after)
}

// judge weighs the nth queued segment of a track against the track's latest. One that does not continue it is
// believed only if a loss explains that, or the next segment bears it out. With final, no next will come.
func (tr *track) judge(n int, final bool) verdict {
	s := tr.queue[n].Segment
	if tr.last == nil || tr.Kind == media.Text || startsAnew(tr.last, s) || tr.isExpected(s) {
		return believed
	}

	hasNext := n+1 < len(tr.queue)
	switch {
	case tr.continues(s) && (hasNext || final):
		return believed
	case hasNext && !startsAnew(s, tr.queue[n+1].Segment):
		return tr.judgeByNext(s, tr.queue[n+1].Segment)
	case !hasNext && !final:
		return undecided
	case hasNext || tr.mayRepeat(s):
		return contradicted
	}

	return believed
}

// isExpected reports whether a segment continues its track, or does so after a loss.
func (tr *track) isExpected(s *media.Segment) bool {
	gap := gapBetween(tr.last, s)
	if gap.Abs() <= jitter || (gap-tr.usualGap).Abs() <= jitter {
		return !tr.isLate(s)
	}

	isLoss := s.Salvaged || tr.last.Salvaged || offGrid(gap, s.Length()) <= jitter

	return gap > 0 && isLoss && tr.arrivedInStep(tr.last, s)
}

// isLate reports whether a segment that continues its track has come much later than the one before.
func (tr *track) isLate(s *media.Segment) bool {
	return tr.continues(s) && lag(s)-lag(tr.last) > tr.tolerance(tr.last, s)+s.Length()/2
}

// hasFallenBehind reports whether a queued segment is late, and the next one does not catch up. Then it only
// seems to continue its track: the clock has stepped back by as much as was lost.
func (tr *track) hasFallenBehind(s *media.Segment) bool {
	if !tr.isLate(s) {
		return false
	}

	n := slices.IndexFunc(tr.queue, func(a *arrival) bool { return a.Segment == s })
	if n < 0 || n+1 == len(tr.queue) {
		return startsAnew(tr.last, s)
	}

	next := tr.queue[n+1].Segment
	catchesUp := gapBetween(s, next).Abs() <= maxSeam && lag(next) <= lag(s)-s.Length()/2

	return !catchesUp || startsAnew(tr.last, s)
}

// mayRepeat reports whether a segment goes back so little that it may have been sent again.
func (tr *track) mayRepeat(s *media.Segment) bool {
	gap := gapBetween(tr.last, s)
	return gap < -maxSeam && gap >= -maxSkew
}

// judgeByNext believes a segment if the next one fits it better than it fits the one before.
func (tr *track) judgeByNext(s, next *media.Segment) verdict {
	before := gapBetween(tr.last, s)
	after := gapBetween(s, next)
	isPaced := next.Arrived.Sub(s.Arrived) >= s.Length()*3/4

	switch {
	case (before-after).Abs() <= jitter && before <= maxSeam && (isPaced || before >= -maxSeam):
		tr.usualGap = before
		return believed
	case before.Abs() > maxSkew && after.Abs() <= maxSeam:
		return believed
	case tr.continues(next) && !tr.isLate(next), after < -maxSeam, !tr.arrivedInStep(s, next):
		return contradicted
	case offGrid(before+after, s.Length())+jitter/2 < offGrid(after, s.Length()):
		return contradicted
	}

	return believed
}
