package broadband

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// The follower is the delivery.Output of the code that turns DASH objects into segments.

// AddSegment puts a segment in the place of the track that it stands in for.
func (f *serviceFetcher) AddSegment(s *media.Segment) {
	period := *s.Period
	period.Tracks = nil
	for i := range f.media.choices {
		c := &f.media.choices[i]
		if c.period.ID != period.ID {
			continue
		}

		track, _ := f.trackOf(c)
		period.Tracks = append(period.Tracks, media.TrackRef{ID: track, Kind: media.KindOf(c.representation.Type)})
		if c.representation.ID != s.Track.ID {
			continue
		}

		s.Track.ID = track
		if f.isMMTP() { // whose times are UTC (§8.2.2.3)
			s.Skew -= time.Duration(f.media.manifest.AvailabilityStart.UnixNano()) + c.period.Start - period.Origin
		}
	}

	s.Released = f.aired.Now
	s.Period = &period
	if f.aired.Period != nil && (f.isMMTP() || f.aired.Period.ID == period.ID) {
		s.Period = f.aired.Period
	}

	f.sink.AddSegment(f.id, s)
}

func (f *serviceFetcher) AddEvent(e *media.Event) { f.sink.AddEvent(f.id, e) }

func (f *serviceFetcher) Fault(reason fault.Reason, detail error) {
	f.Faults.Add(f.id.String(), reason, detail)
}

func (f *serviceFetcher) Budget() *assembly.Budget { return &f.media.budget }
