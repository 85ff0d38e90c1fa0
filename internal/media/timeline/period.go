package timeline

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// How much other media may pile up before we go on without a track.
const (
	patience         = 10 * time.Second
	patienceAtStart  = 4 * time.Second // for audio or text that has sent nothing yet
	patienceWithText = time.Nanosecond // one more segment: captions may be sparse
)

type period struct {
	id      int
	start   time.Duration
	station *media.Period
	members []periodTrack // the one that it follows comes first
}

// periodTrack is the part of a run that a Period lists.
type periodTrack struct {
	track       *track
	run         *run
	from, until time.Duration
}

// advance moves the horizon one leading segment at a time, as far as it is
// known which runs play with each. So a Period, once listed, keeps its start
// and its tracks.
func (t *Timeline) advance() {
	for {
		lead, entry := t.nextLead()
		if entry == nil {
			return
		}

		members, known := t.tracksWith(lead, entry)
		if !known {
			return
		}

		current := t.current()
		if current == nil || !current.extend(members, entry.Segment.Period) {
			t.open(members, entry)
		}

		t.horizon = lead.run.end(entry)
	}
}

func (t *Timeline) current() *period {
	if len(t.periods) == 0 {
		return nil
	}

	return t.periods[len(t.periods)-1]
}

// undecided returns the time after which no Period has been decided.
func (t *Timeline) undecided() time.Duration {
	if t.current() == nil {
		return beginningOfTime
	}

	return t.horizon
}

// nextLead returns the next segment of the most important track that has one.
func (t *Timeline) nextLead() (periodTrack, *Entry) {
	for _, tr := range t.tracks {
		if tr.Kind == media.Text {
			break
		}

		for _, r := range tr.runsAfter(t.undecided()) {
			if entries := r.after(t.undecided()); len(entries) > 0 {
				return periodTrack{track: tr, run: r}, entries[0]
			}
		}

		// At the end, what other tracks have beyond the lead makes no new Period.
		if t.awaits(tr, t.newest.Segment.Period) ||
			(t.ended && t.current() != nil && t.current().members[0].track == tr) {
			break
		}
	}

	return periodTrack{}, nil
}

// tracksWith returns the runs that play with a leading segment, or false while
// a track is still awaited.
func (t *Timeline) tracksWith(lead periodTrack, entry *Entry) ([]periodTrack, bool) {
	members := []periodTrack{lead}
	for _, tr := range t.tracks {
		if tr == lead.track {
			continue
		}

		station := entry.Segment.Period
		r := tr.lastRun()
		if runs := tr.runsAfter(lead.run.middle(entry)); len(runs) > 0 {
			r = runs[0]
		} else if !t.staysWithoutData(tr, lead.run) {
			if t.awaits(tr, station) {
				return nil, false
			}

			continue
		}

		if t.promised(tr, station) || r.reaches(station) {
			members = append(members, periodTrack{track: tr, run: r})
		}
	}

	return members, true
}

// staysWithoutData reports whether a track stays beside the lead although it has nothing
// for the moment: neither sparse captions nor a capture's ragged end close a Period.
func (t *Timeline) staysWithoutData(tr *track, lead *run) bool {
	last := tr.lastRun()
	if tr.Kind == media.Text {
		return last != nil && (t.current().has(lead) || last.epoch == lead.epoch)
	}

	return t.ended && t.current().has(last) && t.current().has(lead)
}

// reaches reports whether a run that was not promised belongs to a station's Period anyway.
func (r *run) reaches(station *media.Period) bool {
	return slices.ContainsFunc(r.entries, func(e *Entry) bool { return e.Segment.Period.ID == station.ID })
}

// runsAfter returns the runs that end after a time.
func (tr *track) runsAfter(at time.Duration) []*run {
	first := len(tr.runs)
	for first > 0 && tr.runs[first-1].at(tr.runs[first-1].endTime) > at {
		first--
	}

	return tr.runs[first:]
}

func (t *Timeline) promised(tr *track, station *media.Period) bool {
	return slices.ContainsFunc(station.Tracks, func(ref media.TrackRef) bool { return ref.ID == tr.ID })
}

// awaits reports whether a track that has nothing for the next moment is still
// worth waiting for.
func (t *Timeline) awaits(tr *track, station *media.Period) bool {
	if t.ended || tr.overdue {
		return false
	}

	last := tr.lastRun()
	if !t.promised(tr, station) && (last == nil || !last.reaches(station)) {
		return false
	}

	limit := patience
	switch {
	case tr.Kind != media.Video && tr.stats.Segments == 0:
		limit = patienceAtStart
	case tr.Kind == media.Text:
		limit = patienceWithText
	}

	tr.overdue = t.backlog() >= limit
	return !tr.overdue
}

// backlog returns the most media that any track has beyond the horizon, not
// counting its newest segment. Holes do not count, so an outage of all tracks
// makes none of them overdue.
func (t *Timeline) backlog() time.Duration {
	var most time.Duration
	for _, tr := range t.tracks {
		var sum, newest time.Duration
		for _, r := range tr.runsAfter(t.undecided()) {
			for _, e := range r.after(t.undecided()) {
				sum += newest
				newest = e.Segment.Length()
			}
		}

		if tr.Kind != media.Text {
			most = max(most, sum)
		}
	}

	return most
}

func (p *period) has(r *run) bool {
	return p != nil && slices.ContainsFunc(p.members, func(l periodTrack) bool { return l.run == r })
}

// extend goes on with the Period if the runs are the same. Captions may join late.
func (p *period) extend(members []periodTrack, station *media.Period) bool {
	var joining []periodTrack
	for _, l := range members {
		if !p.has(l.run) {
			if l.track.Kind != media.Text {
				return false
			}

			joining = append(joining, l)
		}
	}

	if station.ID != p.station.ID || len(members)-len(joining) != len(p.members) {
		return false
	}

	p.station = station
	p.add(joining)
	return true
}

func (p *period) add(members []periodTrack) {
	for _, l := range members {
		l.from = l.run.listedTo
		l.until = endOfTime
		l.run.epoch.listed = true
		p.members = append(p.members, l)
	}
}

func (t *Timeline) open(members []periodTrack, lead *Entry) {
	t.lastPeriod++
	next := &period{id: t.lastPeriod, start: members[0].run.start(lead), station: lead.Segment.Period}
	if previous := t.current(); previous == nil {
		t.zero = next.start
	} else {
		next.start = max(next.start, previous.start+time.Millisecond)
		previous.close(next.start, members)
	}

	next.add(members)
	t.periods = append(t.periods, next)
}

// close divides the runs that go on, and leaves the others all their segments.
func (p *period) close(at time.Duration, next []periodTrack) {
	for i := range p.members {
		l := &p.members[i]
		l.until = at
		if !slices.ContainsFunc(next, func(n periodTrack) bool { return n.run == l.run }) {
			l.until = max(at, l.run.at(l.run.endTime))
		}

		l.run.listedTo = l.until
	}
}
