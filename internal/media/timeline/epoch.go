package timeline

import (
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// minOutage is the shortest pause at a jump that stays on our timeline.
	minOutage = 500 * time.Millisecond
	// maxEpochs is how many epochs back a late segment can still be placed.
	maxEpochs = 16

	endOfTime = time.Duration(math.MaxInt64)
)

// epoch is a stretch of the timeline in which the station's clock runs on.
type epoch struct {
	shift      time.Duration // from a Position to our timeline
	generation int
	from       time.Duration

	// lag and lastArrival are those of its latest leading segment.
	lag         time.Duration
	lastArrival time.Time
	// stations holds the latest few of the station's Periods that it has been in.
	stations []*media.Period
}

// epoch returns the epoch of the last slot, or nil.
func (t *Timeline) epoch() *epoch {
	if len(t.epochs) == 0 {
		return nil
	}

	return t.epochs[len(t.epochs)-1]
}

// epochFor returns the epoch in which a segment would lead: the present one, or else a new one that starts
// where the segment's arrival puts it.
func (t *Timeline) epochFor(tr *track, s *media.Segment) *epoch {
	present := t.epoch()
	if present == nil {
		return newEpoch(s, 0)
	}

	start := s.Position() + present.shift
	gap := start - t.horizon()
	isSeamless := gap <= maxSeam && gap >= -min(maxSeam, s.Length()/2) && !tr.hasFallenBehind(s)

	// After a loss, the segment arrives as much later as its timestamps say, and the epoch goes on with a hole. After
	// a step in the station's clock, the segment arrives on time, and a new epoch begins.
	lagError := (lag(s) - tr.delay - present.lag).Abs()
	isHole := gap > 0 && lagError <= min(maxSkew, tr.tolerance(tr.last, s)+gap/20)

	switch {
	case (isSeamless || isHole) && s.Generation == present.generation:
		return present
	case isSeamless || isHole:
		return newEpoch(s, start)
	}

	pause := s.Arrived.Sub(present.lastArrival) - tr.delay - s.Length()
	if pause < minOutage {
		pause = 0
	}

	return newEpoch(s, t.horizon()+pause)
}

func newEpoch(s *media.Segment, start time.Duration) *epoch {
	return &epoch{shift: start - s.Position(), generation: s.Generation, from: start}
}

// follow notes a segment that leads in the epoch.
func (e *epoch) follow(tr *track, s *media.Segment) {
	if !s.Salvaged || e.stations == nil {
		e.lag = lag(s) - tr.delay
	}

	if n := len(e.stations); n == 0 || e.stations[n-1] != s.Period {
		e.stations = append(e.stations[max(0, n-maxEpochs):], s.Period)
	}
}

// knows reports whether the epoch has been in a segment's Period, with its track.
func (e *epoch) knows(tr *track, s *media.Segment) bool {
	return slices.ContainsFunc(e.stations, func(station *media.Period) bool { return belongsIn(station, tr, s) })
}

// belongsIn reports whether a segment is of a station's Period. A track need not be promised there if it is not
// promised at all.
func belongsIn(station *media.Period, tr *track, s *media.Segment) bool {
	return station.ID == s.Period.ID && (promises(station, tr) || !promises(s.Period, tr))
}

// epochOf returns the epoch that a following segment was sent in, or nil if that is not known yet. It also
// returns what must be added to the segment's Position.
func (t *Timeline) epochOf(tr *track, a *arrival, epochs []*epoch) (e *epoch, offset time.Duration) {
	if a.listedIn != nil {
		return a.listedIn.period.epoch, a.listedIn.offset
	}

	e = t.match(tr, a, 0, epochs)
	if e != nil || tr.offset == 0 {
		return e, 0
	}

	return t.match(tr, a, tr.offset, epochs), tr.offset
}

// fit says how well a segment suits an epoch.
type fit struct {
	epoch    *epoch
	known    bool // the epoch has been in the segment's Period
	contains bool
	lagError time.Duration
}

// match picks among epochs. Their Positions may be the same, as in two ads that each count from 0, but then
// their lags are not.
func (t *Timeline) match(tr *track, a *arrival, offset time.Duration, epochs []*epoch) *epoch {
	// Once the leading track has gone on past the segment's arrival, no news of its own epoch is to come.
	isPassed := t.lastSlot.since > a.since || t.ended

	strict := tr.tolerance(tr.last, a.Segment)
	if t.lead != nil {
		strict = max(strict, t.lead.tolerance())
	}

	var best fit
	for i, e := range epochs {
		middle := a.Position() + offset + a.Length()/2 + e.shift
		f := fit{
			epoch:    e,
			known:    e.knows(tr, a.Segment),
			contains: middle >= e.from && (i == len(epochs)-1 || middle < epochs[i+1].from),
			lagError: (lag(a.Segment) - offset - tr.delay - e.lag).Abs(),
		}

		if e.generation != a.Generation || e.from < tr.adoptedFrom || (!f.known && !isPassed) {
			continue
		}

		runsOn := e == tr.lastEpoch && offset == tr.offset && tr.continues(a.Segment) && !tr.hasFallenBehind(a.Segment)
		if runsOn && i == len(epochs)-1 {
			return e
		}

		limit := strict
		if offset == tr.offset {
			limit = max(strict, tr.leeway(a, e, isPassed))
		}

		if f.lagError <= limit && (best.epoch == nil || f.beats(best, strict)) {
			best = f
		}
	}

	return best.epoch
}

// leeway returns how far a segment's lag may be from an epoch's where the track's own past says little.
func (tr *track) leeway(a *arrival, e *epoch, isPassed bool) time.Duration {
	switch {
	case a.Track.IsStaggercast():
		return maxAhead
	case tr.last == nil && tr.hasLikelyDelay:
		return time.Second
	case tr.last == nil, tr.Kind == media.Text && !tr.isRegular && isPassed:
		return maxSkew + a.Length()
	case e == tr.lastEpoch:
		return min(gapBetween(tr.last, a.Segment)/3, maxSkew)
	}

	return 0
}

func (f fit) beats(other fit, tolerance time.Duration) bool {
	switch {
	case f.known != other.known:
		return f.known
	case f.contains != other.contains && (f.lagError-other.lagError).Abs() <= tolerance:
		return f.contains
	}

	return f.lagError <= other.lagError
}
