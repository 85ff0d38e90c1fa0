// Package hls writes playlists (RFC 8216) of the same media that DASH lists.
//
// Each playlist is named after a rendition, and has one segment for each slot of the timeline. So all
// playlists agree on their numbers, and each goes on through whatever the station does to its tracks.
//
// An outage is listed as gaps. Shaka Player closes any jump in program date and time at a discontinuity, while its live
// edge follows the clock. Without the gaps it would drop every later segment as too old.
package hls

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// The media types of a playlist and of a WebVTT segment.
const (
	MIMEType = "application/vnd.apple.mpegurl"
	TextType = "text/vtt; charset=utf-8"
)

const (
	// TextSuffix ends the name of a WebVTT segment.
	TextSuffix     = ".vtt"
	playlistSuffix = ".m3u8"
	gapPrefix      = "gap-"

	header = "#EXTM3U\n#EXT-X-VERSION:6\n"
)

// playlistURI returns the URI of a rendition's playlist, within the folder "hls".
func playlistURI(w *playback.Window, r timeline.Rendition) string {
	switch {
	case w.Mode.HasChunks():
		return r.String() + playlistSuffix + "?latency=low"
	case w.Rewinds:
		return r.String() + playlistSuffix + "?rewind=true"
	}

	return r.String() + playlistSuffix
}

// renditionNamed returns the rendition of a playlist's file name. The first release named playlists after a
// checksum of the track's id, and those names still answer.
func renditionNamed(w *playback.Window, name string) (timeline.Rendition, bool) {
	stem, isPlaylist := strings.CutSuffix(name, playlistSuffix)
	if r, ok := timeline.ParseRendition(stem); ok || !isPlaylist {
		return r, isPlaylist
	}

	isNamed := func(id string) bool { return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(id))) == stem }
	known := slices.Clone(w.Former)
	for i := range w.Periods {
		known = slices.Concat(known, w.Periods[i].Streams, w.Periods[i].Silent)
	}

	for _, s := range slices.Backward(known) {
		if isNamed(s.Track.ID) {
			return s.Rendition, true
		}

		for _, variant := range []string{rendition.H264, rendition.AAC, rendition.WebVTT} {
			if isNamed(s.Track.ID + "-" + variant) {
				s.Rendition.Codec = variant
				return s.Rendition, true
			}
		}
	}

	return timeline.Rendition{}, false
}

// CodecNamed returns the codec of the rendition that a playlist's file name stands for, or "".
func CodecNamed(name string) string {
	r, _ := timeline.ParseRendition(strings.TrimSuffix(name, playlistSuffix))
	return r.Codec
}

// gapURI returns the URI of the segment with a number that a rendition has nothing for.
func gapURI(r timeline.Rendition, number int) string {
	if r.Codec == rendition.WebVTT {
		return gapPrefix + strconv.Itoa(number) + TextSuffix
	}

	return gapPrefix + strconv.Itoa(number) + timeline.SegmentSuffix
}

// Gap returns the empty segment that a file in the playlists' folder stands for, or nil. Players that do not know
// the tag for a gap fetch it, and pass over it.
func Gap(name string) (mediaType string, data []byte) {
	switch {
	case !strings.HasPrefix(name, gapPrefix):
		return "", nil
	case strings.HasSuffix(name, TextSuffix):
		return TextType, []byte("WEBVTT\n")
	}

	return media.Video.MIMEType(), bmff.Make("free")
}
