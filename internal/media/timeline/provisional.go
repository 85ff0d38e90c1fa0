package timeline

import (
	"cmp"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Provisional predicts a timeline's first Period while the first segments are still arriving, so that a viewer who has
// just tuned in need not wait for their end. The prediction decides nothing: the timeline begins by its own rules, and
// its owner then asks whether the two match. The zero value is empty.
type Provisional struct {
	// latest holds each track's latest segment. One that is still arriving has no data.
	latest map[string]*media.Segment
	// hadWhole holds the kinds of which a whole segment has come. The timeline will begin with that one.
	hadWhole map[media.Kind]bool
	// Presentation has no Period until every promised track has begun. Each stream then has one entry, and keeps it.
	Presentation
}

// Note takes a segment, whole or still arriving, that is meant for a timeline which has not begun.
func (v *Provisional) Note(t *Timeline, s *media.Segment) {
	if len(v.Periods) > 0 {
		v.update(s)
		return
	}

	if v.latest == nil {
		v.latest = map[string]*media.Segment{}
		v.hadWhole = map[media.Kind]bool{}
	}

	v.latest[s.Track.ID] = s
	v.hadWhole[s.Track.Kind] = v.hadWhole[s.Track.Kind] || s.HasData()

	segments := v.ofPromisedTracks(s.Period)
	if len(segments) > 0 && !v.hadWhole[segments[0].Track.Kind] && beginTogether(segments) {
		v.Presentation = t.predict(segments)
	}
}

// ofPromisedTracks returns a segment for each track of a Period, the leading one first, and forgets all others. It
// returns none while one is missing, because players do not notice a track that joins later.
func (v *Provisional) ofPromisedTracks(station *media.Period) (segments []*media.Segment) {
	promised := map[string]*media.Segment{}
	isComplete := true
	for _, ref := range station.Tracks {
		s := v.latest[ref.ID]
		if s == nil || s.Period.ID != station.ID {
			isComplete = false
			continue
		}

		promised[ref.ID] = s
		if !s.Track.IsStaggercast() {
			segments = append(segments, s)
		}
	}

	v.latest = promised
	if !isComplete {
		return nil
	}

	slices.SortStableFunc(segments, func(a, b *media.Segment) int {
		return cmp.Compare(a.Track.Kind.Rank(), b.Track.Kind.Rank())
	})

	return segments
}

// beginTogether reports whether decoding can start with the first segment, and the others cover its start.
func beginTogether(segments []*media.Segment) bool {
	lead := segments[0]
	if lead.Track.Kind == media.Text || (lead.IsDependent && lead.Track.Kind == media.Video) {
		return false
	}

	return !slices.ContainsFunc(segments, func(s *media.Segment) bool {
		return s.Position() > lead.Position()+maxSeam || s.Position()+s.Length() <= lead.Position()
	})
}

// predict returns the presentation that some segments would begin, with the numbers that it would get.
func (t *Timeline) predict(segments []*media.Segment) Presentation {
	lead := segments[0]
	trial := Timeline{lastSlot: t.lastSlot, lastRun: t.lastRun}
	p := &period{id: t.lastPeriod + 1, epoch: newEpoch(lead, 0), station: lead.Period, until: endOfTime}
	trial.periods = []*period{p}
	trial.addSlot(lead.Length(), 0, false)

	for _, s := range segments {
		r := trial.addRun(p, trial.track(media.TrackRef{ID: s.Track.ID, Kind: s.Track.Kind}), s, 0)
		r.entries = []*Entry{entryOf(s)}
	}

	return trial.Presentation()
}

func entryOf(s *media.Segment) *Entry { return &Entry{Time: s.Time, Duration: s.Duration, Segment: s} }

// update takes more of a predicted segment. Presentations that have been handed out do not change.
func (v *Provisional) update(s *media.Segment) {
	p := v.Periods[0]
	p.Streams = slices.Clone(p.Streams)
	for i := range p.Streams {
		stream := &p.Streams[i]
		known := stream.Entries[0].Segment
		if known.Track.ID == s.Track.ID && known.Time == s.Time && !known.HasData() {
			stream.Entries = []*Entry{entryOf(s)}
			stream.WithGaps = stream.Entries
		}
	}

	v.Periods = []Period{p}
}

// Streams returns what has been predicted, the leading stream first.
func (v *Provisional) Streams() []Stream {
	if len(v.Periods) == 0 {
		return nil
	}

	return v.Periods[0].Streams
}

// KeyOf returns the key that a segment has been predicted to get.
func (v *Provisional) KeyOf(s *media.Segment) (Key, bool) {
	for _, stream := range v.Streams() {
		if stream.Track.ID == s.Track.ID && stream.Entries[0].Time == s.Time &&
			sameInit(stream.Track.Init, s.Track.Init) {
			return Key{Run: stream.Run, Time: s.Time}, true
		}
	}

	return Key{}, false
}

// Matches reports whether a timeline that has just begun gives each predicted run the same track at the same times.
func (v *Provisional) Matches(t *Timeline) bool {
	for _, predicted := range v.Streams() {
		r := t.runs[predicted.Run]
		if r == nil || r.owner.ID != predicted.Track.ID || r.period.id != v.Periods[0].ID {
			return false
		}

		isAlike := r.rendition == predicted.Rendition && sameInit(r.like.Track.Init, predicted.Track.Init)
		if !isAlike || r.ticks(r.period.start) != predicted.Offset {
			return false
		}
	}

	return true
}
