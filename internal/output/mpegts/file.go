package mpegts

import (
	"cmp"
	"context"
	"io"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

// WriteFile writes all of a source that has ended. A sound that is converted is there both ways, the conversion first.
// WriteFile fails where a stream would go on with a hole, so that the file can be written again.
func WriteFile(
	ctx context.Context,
	out io.Writer,
	title Title,
	source playback.Source,
	renditions rendition.Renditions,
) error {
	w, err := source.Window(ctx, playback.Request{})
	if err != nil {
		return err
	}

	s := &Remuxer{
		Title:      title,
		Renditions: renditions,
		Clock:      clock.Wall{},
		Unpaced:    true,
		Window:     func(playback.Mode) (playback.Window, error) { return w, nil },
		isFile:     true,
	}

	s.Send = func(data []byte) bool {
		if s.failure == nil {
			_, s.failure = out.Write(data)
		}

		return s.failure == nil
	}

	s.Run(ctx)
	return cmp.Or(s.failure, ctx.Err())
}

// originals returns the sounds of a Period that choices has replaced by their conversions.
func originals(p *timeline.Period) (replaced []*timeline.Stream) {
	for i := range p.Streams {
		if s := &p.Streams[i]; canCarry(s) && playable(p, s) != s {
			replaced = append(replaced, s)
		}
	}

	return replaced
}
