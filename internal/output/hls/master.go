package hls

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

const captionGroup = "captions"

// master writes the master playlist, after Apple's HLS Authoring Specification.
type master struct {
	window *playback.Window
	videos []*timeline.Stream
	// sounds holds a group for each format, which names it.
	sounds   [][]*timeline.Stream
	captions []*timeline.Stream
	// role is that of the sound that the viewer wants, or "" for the main one.
	role string
	out  []byte
}

// Master lists the renditions of a window.
func Master(w *playback.Window) []byte { return MasterWithRole(w, "") }

// MasterWithRole is Master for a viewer who wants a kind of sound, such as audio description, as the default.
func MasterWithRole(w *playback.Window, role string) []byte {
	m := master{window: w, role: role, out: []byte(header)}
	m.collect()

	if m.hasIndependentSegments() {
		m.out = append(m.out, "#EXT-X-INDEPENDENT-SEGMENTS\n"...)
	}

	for _, group := range m.sounds {
		m.writeGroup("AUDIO", groupOf(group), group)
	}

	m.writeGroup("SUBTITLES", captionGroup, m.captions)

	// A player that decodes none of the sound should still show the picture.
	sounds := m.sounds
	isAAC := func(group []*timeline.Stream) bool { return groupOf(group) == "mp4a" }
	if len(m.videos) > 0 && !slices.ContainsFunc(sounds, isAAC) {
		sounds = append(sounds, nil)
	}

	for _, group := range sounds {
		if len(m.videos) == 0 {
			m.writeVariant(nil, group)
		}

		for _, video := range m.videos {
			m.writeVariant(video, group)
		}
	}

	return m.out
}

// collect takes the pictures of the latest Period, or of a static presentation's first. It takes the sounds and
// captions of all, so that a viewer who tunes in during an ad can choose among the programme's.
func (m *master) collect() {
	periods := slices.All(m.window.Periods)
	if !m.window.Ended {
		periods = slices.Backward(m.window.Periods)
	}

	seen := map[timeline.Rendition]bool{}
	for _, p := range periods {
		hadVideo := len(m.videos) > 0
		for i := range p.Streams {
			s := &p.Streams[i]
			if !seen[s.Rendition] && (s.Track.Kind != media.Video || !hadVideo) {
				m.add(s)
			}

			seen[s.Rendition] = true
		}
	}
}

func (m *master) add(s *timeline.Stream) {
	switch {
	case s.Variant == rendition.WebVTT:
		m.captions = append(m.captions, s)
	case s.Track.Kind == media.Video:
		m.videos = append(m.videos, s)
	case s.Track.Kind == media.Audio && !s.Track.IsStaggercast():
		at := slices.IndexFunc(m.sounds, func(g []*timeline.Stream) bool { return groupOf(g) == s.Track.Init.Format })
		if at < 0 {
			at = len(m.sounds)
			m.sounds = append(m.sounds, nil)
		}

		m.sounds[at] = append(m.sounds[at], s)
	}
}

func groupOf(streams []*timeline.Stream) string { return streams[0].Track.Init.Format }

// hasIndependentSegments reports whether every segment so far can be decoded without the one before. That is
// never so for AC-4, whose I-frames ignore the segments' edges.
func (m *master) hasIndependentSegments() bool {
	isDependent := func(e *timeline.Entry) bool { return e.Segment.IsDependent }
	for _, s := range m.videos {
		if slices.ContainsFunc(s.Entries, isDependent) {
			return false
		}
	}

	return !m.window.HasPaddedStart() &&
		!slices.ContainsFunc(m.sounds, func(group []*timeline.Stream) bool { return groupOf(group) == "ac-4" })
}

// writeGroup lists renditions of which a viewer chooses one.
func (m *master) writeGroup(kind, group string, streams []*timeline.Stream) {
	names := namesOf(streams)
	first := m.defaultOf(streams)
	// The renditions that a player may pick by itself must differ in language or characteristics (§4.3.4.1.1).
	automatic := map[string]bool{}
	if first != nil {
		automatic[selectionKey(first)] = true
	}

	for i, s := range streams {
		t := s.Track
		m.out = fmt.Appendf(m.out, `#EXT-X-MEDIA:TYPE=%s,GROUP-ID="%s",NAME="%s"`, kind, escapeAttribute(group),
			names[i])
		if language := media.BaseLanguage(t.Language); language != "" {
			m.out = fmt.Appendf(m.out, `,LANGUAGE="%s"`, language)
		}

		if s == first || (!automatic[selectionKey(s)] && isAutomatic(t)) {
			automatic[selectionKey(s)] = true
			m.out = append(m.out, ",AUTOSELECT=YES"...)
		}

		if s == first && t.Kind == media.Audio {
			m.out = append(m.out, ",DEFAULT=YES"...)
		}

		if characteristics := characteristicsOf(t); characteristics != "" {
			m.out = fmt.Appendf(m.out, `,CHARACTERISTICS="%s"`, characteristics)
		}

		if t.Kind == media.Audio {
			m.out = fmt.Appendf(m.out, `,CHANNELS="%d"`, max(t.Init.Channels, 1))
		}

		m.out = fmt.Appendf(m.out, ",URI=\"hls/%s\"\n", playlistURI(m.window, s.Rendition))
	}
}

// defaultOf returns the stream that plays unless the viewer chooses another, or nil if none may. They are offered
// in the order of preference.
func (m *master) defaultOf(streams []*timeline.Stream) *timeline.Stream {
	if len(streams) > 0 && streams[0].Track.Role() == m.role {
		return streams[0]
	}

	for _, s := range streams {
		if s.Track.Role() == media.RoleMain {
			return s
		}
	}

	return nil
}

func selectionKey(s *timeline.Stream) string {
	return s.Rendition.Language + characteristicsOf(s.Track)
}

// isAutomatic reports whether a device's own settings can say that a viewer wants a track.
func isAutomatic(t *media.Track) bool {
	return t.Role() == media.RoleMain || characteristicsOf(t) != ""
}

// characteristicsOf returns a track's Uniform Type Identifiers (§4.3.4.1).
func characteristicsOf(t *media.Track) string {
	const captions = "public.accessibility.transcribes-spoken-dialog,public.accessibility.describes-music-and-sound"

	switch {
	case t.Kind == media.Audio && t.Role() == media.RoleDescription:
		return "public.accessibility.describes-video"
	case t.Kind == media.Text && t.Role() == media.RoleEasyReader:
		return captions + ",public.easy-to-read"
	case t.Kind == media.Text && !t.HasRole("subtitle"):
		return captions
	}

	return ""
}

// namesOf returns a name for each stream that no other has.
func namesOf(streams []*timeline.Stream) (names []string) {
	for _, s := range streams {
		title := escapeAttribute(s.Track.Title())
		name := title
		for n := 2; slices.Contains(names, name); n++ {
			name = fmt.Sprintf("%s (alternative %d)", title, n-1)
		}

		names = append(names, name)
	}

	return names
}

// writeVariant lists a picture with a group of sounds. Either may be missing.
func (m *master) writeVariant(video *timeline.Stream, sounds []*timeline.Stream) {
	var (
		codecs     []string
		rate       bitrate
		attributes string
	)

	if len(m.captions) > 0 {
		attributes = fmt.Sprintf(`,SUBTITLES="%s"`, captionGroup)
	}

	lead := video
	if video != nil {
		codecs = append(codecs, videoCodec(video))
		rate = bitrateOf(video)
		attributes += fmt.Sprintf(",RESOLUTION=%dx%d", video.Track.Init.Width, video.Track.Init.Height)
		attributes += fmt.Sprintf(",FRAME-RATE=%.3f", frameRate(video))
	}

	if len(sounds) > 0 {
		var most bitrate
		for _, s := range sounds {
			most.peak = max(most.peak, bitrateOf(s).peak)
			most.average = max(most.average, bitrateOf(s).average)
			if !slices.Contains(codecs, s.Track.Codecs) {
				codecs = append(codecs, s.Track.Codecs)
			}
		}

		rate.peak += most.peak
		rate.average += most.average
		attributes += fmt.Sprintf(`,AUDIO="%s"`, escapeAttribute(groupOf(sounds)))
		lead = cmp.Or(video, m.defaultOf(sounds), sounds[0])
	}

	m.out = fmt.Appendf(m.out, "#EXT-X-STREAM-INF:BANDWIDTH=%d,AVERAGE-BANDWIDTH=%d,CODECS=\"%s\"%s\nhls/%s\n",
		rate.peak, rate.average, escapeAttribute(strings.Join(codecs, ",")), attributes,
		playlistURI(m.window, lead.Rendition))
}

func videoCodec(s *timeline.Stream) string {
	if needsHVC1(s) {
		return rendition.HVC1 + strings.TrimPrefix(s.Track.Codecs, "hev1")
	}

	return s.Track.Codecs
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
