// Package dash writes the gateway's own MPD: a SegmentTimeline of what is held, so that nothing it lists is missing.
package dash

import (
	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/live/released"
	"github.com/atsc3gw/atsc3gw/internal/output/manifest"
)

// MIMEType is the media type of an MPD.
const MIMEType = manifest.MIMEType

// Manifest writes the MPD of a window. Players of a live one get the time from timeURL.
func Manifest(w *cache.Window, timeURL string) []byte {
	return manifest.Write(released.ToPlayback(w), manifest.URLs{Time: timeURL, Location: w.Location})
}
