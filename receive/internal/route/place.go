package route

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/template"
)

// place is where in the station's MPD an object belongs.
type place struct {
	period         *mpd.Period
	representation *mpd.Representation
	number         uint64 // from its name, or 0
}

func (s *segmenter) find(match func(*place) bool) []place {
	if s.mpd == nil {
		return nil
	}

	var found []place
	for i := range s.mpd.Periods {
		period := &s.mpd.Periods[i]
		for j := range period.Representations {
			if p := (place{period: period, representation: &period.Representations[j]}); match(&p) {
				found = append(found, p)
			}
		}
	}

	return found
}

func (s *segmenter) byName(name string) []place {
	return s.find(func(p *place) (ok bool) {
		p.number, ok = template.Match(p.representation.Template.Media, p.representation.ID, name)
		return name != "" && (ok || p.hasInit(name))
	})
}

func (p *place) hasInit(name string) bool {
	_, ok := template.Match(p.representation.Template.Init, p.representation.ID, name)
	return ok && name != ""
}

// locate returns a segment's place and its init segment. That is nil if the signaling does not say yet.
func (s *segmenter) locate(p pendingSegment) (place, *media.Init) {
	if s.mpd == nil || len(p.channel.track.inits) == 0 {
		return place{}, nil
	}

	candidates := s.candidates(p.channel, p.file.Name)
	if len(candidates) == 0 {
		return place{}, nil
	}

	chosen := s.choose(candidates, p)

	return chosen, s.initFor(p.channel, chosen)
}

// describe gives a segment what the signaling says of its place.
func (s *segmenter) describe(segment *media.Segment, c *channel, p place, init *media.Init) {
	segment.Track = newTrack(c, p, init)
	segment.Period = s.period(p.period)
	segment.Skew = presentationTimeOffset(p.representation) - segment.Period.Origin
}

// candidates returns the places in the MPD that a segment may belong to. It tries the surest way first:
// its name, the S-TSID, its init segment, and last its kind.
func (s *segmenter) candidates(c *channel, name string) []place {
	isSignaled := func(p *place) bool { return p.representation.ID == c.representation() }
	if named := s.byName(name); len(named) > 0 {
		both := slices.DeleteFunc(slices.Clone(named), func(p place) bool { return !isSignaled(&p) })
		if len(both) > 0 {
			return both
		}

		return named
	}

	if signaled := s.find(isSignaled); len(signaled) > 0 {
		return signaled
	}

	init := c.track.inits[len(c.track.inits)-1]
	sharing := s.find(func(p *place) bool { return p.hasInit(init.Name) })
	if len(sharing) > 0 {
		return sharing
	}

	alike := s.find(func(p *place) bool { return media.KindOf(p.representation.Type) == media.KindOf(init.Handler) })
	for i := 1; i < len(alike); i++ {
		if alike[i].period == alike[i-1].period {
			return nil
		}
	}

	return alike
}

// choose picks among Periods that all have the segment's Representation. It goes by the segment's number,
// then by its timestamps, then by the Period before, and last by when it arrived.
func (s *segmenter) choose(candidates []place, segment pendingSegment) place {
	if len(candidates) == 1 {
		return candidates[0]
	}

	byNumber := func(p place) (start, at float64) {
		return float64(p.representation.Template.StartNumber), float64(p.number)
	}
	if p, ok := lastReached(candidates, byNumber); ok {
		return p
	}

	track := &segment.channel.track
	init := track.inits[len(track.inits)-1]
	boxes, err := segment.boxes(init)
	if err != nil {
		return candidates[0]
	}

	start, duration := boxes.Span()
	middle := start + int64(duration/2)
	byTimestamp := func(p place) (start, at float64) {
		return presentationTimeOffset(p.representation).Seconds(), media.Duration(middle, init.Timescale).Seconds()
	}
	if p, ok := lastReached(candidates, byTimestamp); ok {
		return p
	}

	// Numbers and times start anew in each Period, so a step back marks the next.
	current := slices.IndexFunc(candidates, func(p place) bool { return p.period.ID == track.periodID })
	if current >= 0 && middle < int64(track.decodeEnd) {
		return candidates[min(current+1, len(candidates)-1)]
	}

	if current >= 0 {
		return candidates[current]
	}

	sent := segment.file.Arrived.Sub(s.mpd.AvailabilityStart) - media.Duration(int64(duration), init.Timescale)
	byArrival := func(p place) (start, at float64) { return p.period.Start.Seconds(), sent.Seconds() }
	p, _ := lastReached(candidates, byArrival)

	return p
}

// lastReached returns the last candidate whose start the segment has reached. It
// reports false if the starts do not rise, and so cannot tell the Periods apart.
func lastReached(candidates []place, measure func(place) (start, at float64)) (place, bool) {
	best := candidates[0]
	reached := false
	var previous float64
	for i, p := range candidates {
		start, at := measure(p)
		if i > 0 && start <= previous {
			return best, false
		}

		previous = start
		if start <= at {
			best = p
			reached = true
		}
	}

	return best, reached
}

// initFor returns the init segment that the MPD names, or else the channel's latest, unless that is plainly
// another Representation's or one of before the MPD changed.
func (s *segmenter) initFor(c *channel, p place) *media.Init {
	for _, init := range slices.Backward(c.track.inits) {
		if p.hasInit(init.Name) {
			c.track.namedInit = init
			return init
		}
	}

	latest := c.track.inits[len(c.track.inits)-1]
	if latest == c.track.namedInit || len(s.find(func(other *place) bool { return other.hasInit(latest.Name) })) > 0 {
		return nil
	}

	return latest
}

func presentationTimeOffset(r *mpd.Representation) time.Duration {
	return media.Duration(int64(r.Template.PresentationTimeOffset), max(r.Template.Timescale, 1))
}

// period returns the model's Period for one of the MPD. It promises only the Representations that are
// broadcast.
func (s *segmenter) period(signaled *mpd.Period) *media.Period {
	if period := s.periods[signaled]; period != nil {
		return period
	}

	period := &media.Period{
		ID:            signaled.ID,
		Origin:        presentationTimeOffset(&signaled.Representations[0]),
		AssetID:       signaled.AssetID,
		EventStreams:  signaled.EventStreams,
		Preselections: signaled.Preselections,
		Supplemental:  signaled.Supplemental,
	}

	carried := func(r mpd.Representation) bool {
		return slices.ContainsFunc(s.channels, func(c *channel) bool { return c.representation() == r.ID })
	}
	for _, r := range signaled.Representations {
		if carried(r) || !slices.ContainsFunc(signaled.Representations, carried) {
			period.Tracks = append(period.Tracks, media.TrackRef{ID: r.ID, Kind: media.KindOf(r.Type)})
		}
	}

	if s.periods == nil {
		s.periods = map[*mpd.Period]*media.Period{}
	}

	s.periods[signaled] = period
	return period
}

func newTrack(c *channel, p place, init *media.Init) *media.Track {
	track := media.NewTrack(p.representation.ID, init, p.representation.Description)
	track.Set = fmt.Sprint(p.representation.Set)
	track.Flow = c.stats.Name
	if len(track.Ratings) == 0 {
		for _, rating := range c.flow.Ratings {
			track.Ratings = append(track.Ratings, mpd.Descriptor{Scheme: mpd.RatingScheme, Value: rating})
		}
	}

	return track
}
