// Package hls writes playlists (RFC 8216) of the same segments that DASH lists.
package hls

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"unicode"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

// MIMEType is the media type of a playlist.
const MIMEType = "application/vnd.apple.mpegurl"

const header = "#EXTM3U\n#EXT-X-VERSION:6\n"

// playlistName returns the file name of a track's playlist, which lies in the folder "hls".
func playlistName(t *media.Track) string {
	return fmt.Sprintf("%08x.m3u8", crc32.ChecksumIEEE([]byte(t.ID)))
}

func playlistURI(w *cache.Window, t *media.Track) string {
	if w.Growths != nil {
		return playlistName(t) + "?latency=low"
	}

	return playlistName(t)
}

// Master lists the tracks of the latest Period, or of a recording's first.
func Master(w *cache.Window) []byte {
	period := &w.Periods[len(w.Periods)-1]
	if w.Ended {
		period = &w.Periods[0]
	}

	var videos, captions []*timeline.Stream
	var audio [][]*timeline.Stream // by format, which names its group
	for i := range period.Streams {
		s := &period.Streams[i]
		switch {
		case s.Variant == rendition.WebVTT:
			captions = append(captions, s)
		case s.Track.Kind == media.Video:
			videos = append(videos, s)
		case s.Track.Kind == media.Audio && !s.Track.IsStaggercast():
			at := slices.IndexFunc(audio, func(group []*timeline.Stream) bool {
				return groupOf(group) == s.Track.Init.Format
			})
			if at < 0 {
				at = len(audio)
				audio = append(audio, nil)
			}
			audio[at] = append(audio[at], s)
		}
	}

	out := []byte(header)
	subtitles := ""
	for _, group := range audio {
		out = appendGroup(out, w, "AUDIO", groupOf(group), group)
	}

	out = appendGroup(out, w, "SUBTITLES", "captions", captions)
	if len(captions) > 0 {
		subtitles = `,SUBTITLES="captions"`
	}

	// A player that decodes none of the sound should still show the picture.
	if len(videos) > 0 &&
		!slices.ContainsFunc(audio, func(group []*timeline.Stream) bool { return groupOf(group) == "mp4a" }) {
		audio = append(audio, nil)
	}

	for _, group := range audio {
		if len(videos) == 0 {
			out = appendVariant(out, w, nil, group, subtitles)
		}

		for _, video := range videos {
			out = appendVariant(out, w, video, group, subtitles)
		}
	}

	return out
}

func groupOf(streams []*timeline.Stream) string { return streams[0].Track.Init.Format }

func appendGroup(out []byte, w *cache.Window, kind, group string, streams []*timeline.Stream) []byte {
	names := map[string]int{}
	main := max(0, slices.IndexFunc(streams, func(s *timeline.Stream) bool { return s.Track.HasRole("main") }))
	for i, s := range streams {
		t := s.Track
		name := escapeAttribute(cmp.Or(strings.Join(t.Labels, ", "), t.Language, string(t.Kind)))
		names[name]++
		if names[name] > 1 {
			name += fmt.Sprint(" ", names[name])
		}

		out = fmt.Appendf(out, `#EXT-X-MEDIA:TYPE=%s,GROUP-ID="%s",NAME="%s",AUTOSELECT=YES`, kind,
			escapeAttribute(group), name)
		if t.Language != "" {
			out = fmt.Appendf(out, `,LANGUAGE="%s"`, escapeAttribute(t.Language))
		}

		if t.Kind == media.Audio && i == main {
			out = append(out, ",DEFAULT=YES"...)
		}

		if t.Kind == media.Audio {
			out = fmt.Appendf(out, `,CHANNELS="%d"`, max(t.Init.Channels, 1))
		}

		out = fmt.Appendf(out, ",URI=\"hls/%s\"\n", playlistURI(w, t))
	}

	return out
}

func appendVariant(
	out []byte,
	w *cache.Window,
	video *timeline.Stream,
	audio []*timeline.Stream,
	subtitles string,
) []byte {
	var codecs []string
	var bandwidth uint64
	attributes := subtitles
	lead := video
	if video != nil {
		codecs = append(codecs, video.Track.Codecs)
		bandwidth = uint64(cmp.Or(video.Track.Bandwidth, video.Bandwidth()))
		if needsHVC1(video) {
			codecs[0] = rendition.HVC1 + strings.TrimPrefix(codecs[0], "hev1")
		}

		attributes += fmt.Sprintf(",RESOLUTION=%dx%d", video.Track.Init.Width, video.Track.Init.Height)
	}

	if len(audio) > 0 {
		codecs = append(codecs, audio[0].Track.Codecs)
		bandwidth += uint64(cmp.Or(audio[0].Track.Bandwidth, audio[0].Bandwidth()))
		attributes += fmt.Sprintf(`,AUDIO="%s"`, escapeAttribute(groupOf(audio)))
		lead = cmp.Or(video, audio[0])
	}

	return fmt.Appendf(
		out,
		"#EXT-X-STREAM-INF:BANDWIDTH=%d,CODECS=\"%s\"%s\nhls/%s\n",
		bandwidth,
		escapeAttribute(strings.Join(codecs, ",")),
		attributes,
		playlistURI(w, lead.Track),
	)
}

// needsHVC1 reports whether a stream must be offered as hvc1, which is the only HEVC that Apple's
// players take.
func needsHVC1(s *timeline.Stream) bool {
	return s.Track.Init.Format == "hev1" && !s.Track.Init.Encrypted
}

// escapeAttribute replaces what would end a quoted attribute or its line.
func escapeAttribute(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '"' || !unicode.IsPrint(r) {
			return ' '
		}

		return r
	}, text)
}
