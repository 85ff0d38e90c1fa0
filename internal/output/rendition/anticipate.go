package rendition

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Anticipate starts the conversions that a player of a provisional window is about to ask for, so that they are done
// when the first segments are. It converts the default sound and, for a player that cannot do without, the picture.
func (r Renditions) Anticipate(ctx context.Context, w *playback.Window, withPicture bool) {
	kinds := []media.Kind{media.Audio}
	if withPicture {
		kinds = append(kinds, media.Video)
	}

	for _, kind := range kinds {
		if s := defaultConversion(&w.Periods[0], kind); s != nil {
			_ = r.Pool.Follow(ctx, w.Run(s), s.Variant, s.Entries[0].Time) // the player's own request gets the error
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
