package live

import (
	"context"
	"regexp"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

var digitRuns = regexp.MustCompile(`[0-9]+`)

// Named returns a segment or init segment by its name on the air, in whichever folder the station's MPD names. With
// wait, Named waits for a name that continues a track's numbering.
func (s *Service) Named(ctx context.Context, path string, wait bool) (data []byte, kind media.Kind, err error) {
	path = "/" + safepath.From(path)
	source{s}.await(ctx, wait, func() bool {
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
		return nil, "", fault.ErrNotFound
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
