package rendition

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Anticipate starts the conversions that a player of an offered opening is about to ask for, so that they are done when
// its first segments are. Those are the default sound's and, for a player that cannot do without, the picture's.
func (r Renditions) Anticipate(ctx context.Context, service *live.Service, opening *live.Window, withPicture bool) {
	kinds := []media.Kind{media.Audio}
	if withPicture {
		kinds = append(kinds, media.Video)
	}

	for _, kind := range kinds {
		if s := defaultConversion(&opening.Periods[0], kind); s != nil {
			run := live.Run{Service: service, Token: opening.Token, ID: s.Run}
			_ = r.Pool.Follow(ctx, run, s.Variant, s.Entries[0].Time) // its segments say why not
		}
	}
}

// defaultConversion returns the first conversion of a Period's first stream of a kind, or nil.
func defaultConversion(p *timeline.Period, kind media.Kind) *timeline.Stream {
	first := p.Find(func(s *timeline.Stream) bool { return s.Track.Kind == kind })
	if first == nil {
		return nil
	}

	return p.Find(func(s *timeline.Stream) bool { return s.Run == first.Run && IsConverted(s.Variant) })
}
