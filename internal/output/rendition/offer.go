package rendition

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// Offer adds the variants of a window's streams, after the originals, and puts the default sound first. Where a
// stream's gaps can be filled, it lists them too, so that no player stops at one.
func (r Renditions) Offer(w *playback.Window) {
	ffmpeg := r.Pool.FFmpeg()
	w.Conversions = r.Pool.Converted.Progress(w.Token)
	w.Periods = slices.Clone(w.Periods)
	for i := range w.Periods {
		p := &w.Periods[i]
		originals := slices.Concat(p.Streams, p.Silent)
		slices.SortStableFunc(originals, func(a, b timeline.Stream) int {
			return cmp.Or(r.Compare(a.Track, b.Track), cmp.Compare(a.Run, b.Run))
		})

		p.Streams = make([]timeline.Stream, 0, len(originals)+1)
		p.Silent = nil
		for _, s := range originals {
			p.Add(r.filled(s))
		}

		for _, s := range originals {
			for _, variant := range r.variantsOf(ffmpeg, s) {
				if !w.Ended && i == len(w.Periods)-1 && variant.Variant != WebVTT {
					withholdLatest(w, &variant)
				}

				variant.Rendition.Codec = variant.Variant
				p.Add(variant)
			}
		}
	}
}

// Compare orders tracks by their kind, and then as a viewer is likely to want them: by role, and by language.
// The station's own order says nothing, since some list Spanish first.
func (r Renditions) Compare(a, b *media.Track) int {
	if a.Kind != b.Kind || a.Kind == media.Video {
		return cmp.Compare(a.Kind.Rank(), b.Kind.Rank())
	}

	return cmp.Or(cmp.Compare(r.roleRank(a), r.roleRank(b)), cmp.Compare(r.languageRank(a), r.languageRank(b)))
}

func (r Renditions) roleRank(t *media.Track) int {
	switch {
	case t.Role() == media.RoleStaggercast:
		return 4
	case r.hasWantedRole(t):
		return -1
	case t.Role() == media.RoleDescription:
		return 3
	case t.Role() != media.RoleMain:
		return 2
	case slices.Contains(r.Languages, media.BaseLanguage(t.Language)) && !t.HasRole("alternate"):
		return 0 // a dub is the main sound, for those who speak its language
	case !t.HasRole(media.RoleMain) && t.Kind == media.Audio:
		return 1
	}

	return 0
}

// hasWantedRole reports whether a sound is the kind that the viewer has asked for. A language counts for more than a
// role, so it must be in the viewer's first one.
func (r Renditions) hasWantedRole(t *media.Track) bool {
	isWanted := t.Kind == media.Audio && t.Role() == r.Role && r.Role != media.RoleMain
	return isWanted && r.languageRank(t) == 0
}

func (r Renditions) languageRank(t *media.Track) int {
	preferred := append(slices.Clip(r.Languages), "en")
	if rank := slices.Index(preferred, media.BaseLanguage(t.Language)); rank >= 0 {
		return rank
	}

	return len(preferred)
}

// filled returns a stream as it is offered itself.
func (r Renditions) filled(s timeline.Stream) timeline.Stream {
	switch {
	case hasText(s):
		s.Track = derive(s.Track, "", "stpp.ttml.im1t")
	case r.AsHVC1 && s.Track.Init.Format == "hev1" && !s.Track.Init.Encrypted:
		s.Variant = HVC1
		s.Track = derive(s.Track, "", HVC1+strings.TrimPrefix(s.Track.Codecs, "hev1"))
	}

	s.Entries = without(s.WithGaps, lacksData)

	return s
}

func lacksData(e *timeline.Entry) bool { return e.IsGap && !e.Segment.HasData() }

func without(entries []*timeline.Entry, isLeftOut func(*timeline.Entry) bool) []*timeline.Entry {
	if !slices.ContainsFunc(entries, isLeftOut) {
		return entries
	}

	return slices.DeleteFunc(slices.Clone(entries), isLeftOut)
}

// hasText reports whether a stream is one of captions that are not pictures.
func hasText(s timeline.Stream) bool {
	latest := &media.Segment{Track: s.Track}
	if len(s.Entries) > 0 {
		latest = s.Entries[len(s.Entries)-1].Segment
	}

	return s.Track.Kind == media.Text && webvtt.IsText(latest)
}

// variantsOf returns a stream in the forms that more devices play.
func (r Renditions) variantsOf(ffmpeg *transcode.FFmpeg, s timeline.Stream) []timeline.Stream {
	switch {
	case hasText(s):
		s.Variant = WebVTT
		s.Track = derive(s.Track, WebVTT, "wvtt")
		s.Entries = s.WithGaps

		return []timeline.Stream{s}

	case s.Track.Kind == media.Text || !ffmpeg.Converts(s.Track.Init) || s.Track.IsStaggercast():
		return nil
	case s.Track.Kind == media.Video:
		return []timeline.Stream{convertedPicture(s)}
	}

	surround, isAsked := transcode.SoundFormats[r.Surround]
	if isAsked && surround.Format != s.Track.Init.Format && isSurround(s.Track) {
		return []timeline.Stream{convertedSound(s, r.Surround), convertedSound(s, AAC)}
	}

	return []timeline.Stream{convertedSound(s, AAC)}
}

// isSurround reports whether a track has more than two channels. AC-4's sample entry need not say so.
func isSurround(t *media.Track) bool {
	// These are mono and stereo as a count, in CICP, and as the masks of E-AC-3 and of AC-4.
	plain := []string{"1", "2", "4000", "A000", "000001", "000002"}

	return t.Init.Channels > 2 || slices.ContainsFunc(t.Channels, func(d mpd.Descriptor) bool {
		return !slices.Contains(plain, strings.ToUpper(d.Value))
	})
}

// withholdLatest leaves out a conversion's latest segment until it is done, since a decoder gives up the end of one
// only when it has the start of the next. The first is listed all the same.
func withholdLatest(w *playback.Window, s *timeline.Stream) {
	if len(s.Entries) < 2 {
		return
	}

	latest := s.Entries[len(s.Entries)-1]
	isFollowed := s.Variant != H264 && (latest.IsGap || latest != s.WithGaps[len(s.WithGaps)-1])
	if isFollowed || w.HasConverted(s, latest.Time) {
		return
	}

	s.Entries = s.Entries[:len(s.Entries)-1]
	s.Portions = slices.DeleteFunc(slices.Clone(s.Portions), func(p timeline.Portion) bool {
		return p.End() > latest.Time
	})
}

// derive returns a copy of a track with other codecs and, for a variant, an id of its own.
func derive(original *media.Track, variant, codecs string) *media.Track {
	track := *original
	track.Codecs = codecs
	if variant != "" {
		track.Set = track.ID + "-" + variant
		track.ID = track.ID + "-" + variant
		track.Components = nil
		track.Others = nil
		track.Supplemental = nil
		track.InbandEvents = nil
		track.Bandwidth = 0
	}

	return &track
}

// asVariant returns a stream as a variant that ffmpeg makes, and its sample entry for the caller to correct.
func asVariant(s timeline.Stream, variant, codecs string) (timeline.Stream, *bmff.Init) {
	init := *s.Track.Init.Init
	init.Format, _, _ = strings.Cut(codecs, ".")

	s.Variant = variant
	s.Track = derive(s.Track, variant, codecs)
	s.Track.Init = &media.Init{Init: &init}
	s.Track.Essential = nil

	return s, &init
}

func convertedPicture(source timeline.Stream) timeline.Stream {
	s, init := asVariant(source, H264, transcode.VideoCodec)
	init.Width, init.Height = transcode.Size(source.Track.Init)
	s.Track.Bandwidth = transcode.Bitrate(source.Track.Init)
	s.Entries = without(s.WithGaps, lacksData)

	return s
}

func convertedSound(source timeline.Stream, variant string) timeline.Stream {
	const channelScheme = "urn:mpeg:dash:23003:3:audio_channel_configuration:2011"

	format := transcode.SoundFormats[variant]
	s, init := asVariant(source, variant, format.Codec)
	init.SampleRate = transcode.SampleRate
	init.Channels = format.Channels
	s.Track.Bandwidth = format.Bitrate
	s.Track.Channels = []mpd.Descriptor{{Scheme: channelScheme, Value: strconv.Itoa(format.Channels)}}
	s.Entries = without(s.WithGaps, func(e *timeline.Entry) bool { return e.IsOutage })

	return s
}
