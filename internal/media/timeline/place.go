package timeline

import (
	"bytes"
	"math"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// maxSkew is how far a segment's timestamps may be from what its arrival
	// suggests, and still belong to the same timeline.
	maxSkew = 10 * time.Second
	// maxDelay is how far behind the horizon a segment may still arrive.
	maxDelay = patience - 2*time.Second
	// minOutage is the shortest pause at a jump that stays on our timeline.
	minOutage = 500 * time.Millisecond

	// longHole ends a run, and so a Period. Within one, Shaka Player takes it for a long
	// segment, and from then on stays that much further behind.
	longHole = 4500 * time.Millisecond

	maxLostNumbers = 1000

	beginningOfTime = time.Duration(math.MinInt64)
	endOfTime       = time.Duration(math.MaxInt64)
)

// place adds an entry to the run that it continues, or to a new one. It returns
// nil for a repeat.
func (t *Timeline) place(tr *track, e *Entry) *run {
	s := e.Segment
	last := tr.lastRun()
	var home *epoch
	if last != nil && last.epoch.generation == s.Generation {
		gap := last.gapTo(s)
		switch {
		case gap > jitter:
			if gap-s.Arrived.Sub(last.lastArrival) <= maxSkew && !t.hasJumped(tr, s) {
				home = last.epoch
				tr.stats.Missing += gap
			}

		case gap > -s.Length()/2:
			home = last.epoch
		case gap >= -maxSkew && last.takes(s):
			// A track that only repeats itself has in fact started over.
			if last.holds(e) && s.Arrived.Sub(last.lastArrival) <= 2*s.Length()+time.Second {
				return nil
			}
			if last.fill(e) {
				tr.stats.Missing = max(0, tr.stats.Missing-s.Length())
				return last
			}
		}
	}

	// A track whose timestamps have fallen hopelessly behind the others' is
	// better placed by its arrival than never played.
	if home != nil && t.current() != nil && t.horizon-(s.Position()+home.shift) > maxDelay {
		home = &epoch{shift: t.horizon - s.Position(), generation: s.Generation}
	}

	if home == nil ||
		home != last.epoch ||
		!last.takes(s) ||
		(tr.Kind != media.Text && last.gapTo(s) > max(longHole, 2*s.Length())) {
		if home == nil {
			home = t.epochAfterJump(tr, s)
		}

		t.lastRun++
		last = &run{id: t.lastRun, epoch: home, init: s.Track.Init, skew: s.Skew, listedTo: beginningOfTime}
		tr.runs = append(tr.runs, last)
	}

	gap := last.gapTo(s)
	if last.endTime != 0 && gap > jitter {
		tr.numbered += int(min((gap+s.Length()-jitter)/max(s.Length(), jitter), maxLostNumbers))
	}

	tr.numbered++
	e.Number = tr.numbered
	last.append(e)
	return last
}

func (r *run) takes(s *media.Segment) bool {
	return bytes.Equal(r.init.Data, s.Track.Init.Data) && (r.skew-s.Skew).Abs() <= jitter
}

// hasJumped reports whether the other tracks explain a gap better than a hole does.
func (t *Timeline) hasJumped(tr *track, s *media.Segment) bool {
	other := t.sharedEpoch(tr, s)
	return other != nil && (other.lag-lag(s)).Abs() < (tr.lastRun().epoch.lag-lag(s)).Abs()
}

// epochAfterJump joins the tracks that have made the same jump, or else starts
// an epoch where the segment's arrival puts it.
func (t *Timeline) epochAfterJump(tr *track, s *media.Segment) *epoch {
	last := tr.lastRun()
	if shared := t.sharedEpoch(tr, s); shared != nil {
		if last != nil && !shared.listed && tr.Kind == media.Video {
			shared.shift = max(shared.shift, last.at(last.endTime)-s.Position())
		}

		return shared
	}

	var start time.Duration
	switch {
	case last != nil:
		start = last.at(last.endTime)
		if pause := s.Arrived.Sub(last.lastArrival) - s.Length(); pause >= minOutage {
			start += pause
		}

	case t.newest != nil:
		start = t.newestEnd + s.Arrived.Sub(t.newest.Segment.Arrived) - s.Length()
	}

	return &epoch{shift: start - s.Position(), generation: s.Generation}
}

// sharedEpoch returns the epoch of other tracks that best fits a segment.
func (t *Timeline) sharedEpoch(tr *track, s *media.Segment) *epoch {
	var best *epoch
	own := tr.lastRun()
	bestError := maxSkew
	for _, other := range t.tracks {
		r := other.lastRun()
		if r == nil || r.epoch.generation != s.Generation {
			continue
		}

		if own != nil {
			goesBack := s.Position()+s.Length()/2+r.epoch.shift < own.at(own.endTime)
			if r.epoch == own.epoch || (r.epoch.listed && goesBack) {
				continue
			}
		}

		if lagError := (r.epoch.lag - lag(s)).Abs(); lagError <= bestError {
			best = r.epoch
			bestError = lagError
		}
	}

	return best
}
