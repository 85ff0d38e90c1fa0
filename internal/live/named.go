package live

import (
	"context"
	"regexp"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

var digitRuns = regexp.MustCompile(`[0-9]+`)

// Named returns a segment or init segment by the name that it was broadcast under,
// in whatever folder the station's MPD puts it. With wait, it waits for a name that
// continues a track's.
func (s *Service) Named(ctx context.Context, path string, wait bool) (data []byte, kind media.Kind, err error) {
	path = "/" + safepath.From(path)
	s.await(ctx, wait, func() bool {
		expected := false
		for _, period := range s.window.Presentation().Periods {
			for _, stream := range period.Streams {
				if init := stream.Track.Init; strings.HasSuffix(path, absolutePath(init.Name)) {
					data = init.Data
					kind = stream.Track.Kind
				}

				for _, entry := range stream.Entries {
					if strings.HasSuffix(path, absolutePath(entry.Segment.Name)) {
						data = entry.Segment.Data
						kind = stream.Track.Kind
					}
				}

				expected = expected ||
					isLaterName(path, absolutePath(stream.Entries[len(stream.Entries)-1].Segment.Name))
			}
		}

		return data != nil || !expected || s.state() != media.StateLive
	})

	if data == nil {
		return nil, "", ErrNotFound
	}

	return data, kind, nil
}

// absolutePath returns a name from the air as a safe path with a leading slash.
func absolutePath(name string) string { return "/" + safepath.From(name) }

// isLaterName reports whether path ends in a name like last, with a higher number.
func isLaterName(path, last string) bool {
	parts := strings.Split(path, "/")
	path = "/" + strings.Join(parts[max(1, len(parts)-strings.Count(last, "/")):], "/")
	return digitRuns.ReplaceAllString(path, "0") == digitRuns.ReplaceAllString(last, "0") &&
		(len(path) > len(last) || (len(path) == len(last) && path > last))
}

// Origin returns the time in the presentation at which a recording starts, or 0 for a live service.
func (s *Service) Origin() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()

	if !s.ended {
		return 0
	}

	return s.window.Presentation().Origin
}

// Locate converts a Position on the air to a time in the presentation. It reports false before the
// presentation has begun.
func (s *Service) Locate(position time.Duration) (time.Duration, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.window.Locate(position)
}
