// Package rendition offers tracks in the forms that more devices can play, beside the originals.
package rendition

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// The variants of a track.
const (
	H264   = "h264"
	AAC    = "aac"
	WebVTT = "vtt"
	// HVC1 is HEVC as Apple's players want it. It differs from the original only in its init segment.
	HVC1 = "hvc1"
)

// Renditions makes variants on demand.
type Renditions struct{ Pool *transcode.Pool }

// Offer adds the variants of a window's streams, after the originals. Where a stream's gaps can be filled
// with silence or with empty captions, it lists them too, so that no player stops at one.
func (r Renditions) Offer(w *cache.Window) {
	for i := range w.Periods {
		p := &w.Periods[i]
		originals := slices.Concat(p.Streams, p.Silent)
		slices.SortStableFunc(originals, func(a, b timeline.Stream) int {
			return cmp.Or(cmp.Compare(a.Track.Kind.Rank(), b.Track.Kind.Rank()), cmp.Compare(a.Run, b.Run))
		})

		p.Streams = nil
		p.Silent = nil
		for _, s := range originals {
			p.Add(filled(s))
		}

		isGrowing := !w.Ended && i == len(w.Periods)-1
		for _, s := range originals {
			if variant, ok := r.variantOf(s, isGrowing); ok {
				p.Add(variant)
			}
		}
	}
}

// filled returns a stream as it is offered itself.
func filled(s timeline.Stream) timeline.Stream {
	lacksData := func(e *timeline.Entry) bool { return e.IsGap && e.Segment.Data == nil }
	s.Entries = slices.DeleteFunc(slices.Clone(s.WithGaps), lacksData)
	if hasText(s) {
		s.Track = derive(s.Track, "", "stpp.ttml.im1t")
	}

	return s
}

// hasText reports whether a stream is one of captions that are not pictures.
func hasText(s timeline.Stream) bool {
	latest := &media.Segment{Track: s.Track}
	if len(s.Entries) > 0 {
		latest = s.Entries[len(s.Entries)-1].Segment
	}

	return s.Track.Kind == media.Text && webvtt.IsText(latest)
}

// variantOf returns a stream in the form that more devices play, if there is one.
func (r Renditions) variantOf(s timeline.Stream, isGrowing bool) (timeline.Stream, bool) {
	switch {
	case hasText(s):
		s.Variant = WebVTT
		s.Track = derive(s.Track, WebVTT, "wvtt")
		s.Entries = s.WithGaps

	case s.Track.Kind != media.Text && r.Pool.FFmpeg().Converts(s.Track.Init) && !s.Track.IsStaggercast():
		s.Variant, s.Track = converted(s.Track)
		// A decoder gives up the end of one segment only when it has the start of the next.
		if isGrowing && len(s.Entries) > 1 {
			withheld := s.Entries[len(s.Entries)-1]
			s.Entries = s.Entries[:len(s.Entries)-1]
			s.Portions = slices.DeleteFunc(slices.Clone(s.Portions), func(p timeline.Portion) bool {
				return p.End() > withheld.Time
			})
		}

	default:
		return s, false
	}

	s.Rendition.Codec = s.Variant

	return s, true
}

// Cut returns the samples of a run's variant between two of the run's times, as one segment.
func (r Renditions) Cut(
	ctx context.Context,
	run cache.Run,
	variant string,
	from, to uint64,
	start bool,
) ([]byte, media.Kind, error) {
	entries := run.Between(from, to)
	if len(entries) == 0 || entries[0].Segment.Track.Kind == media.Text {
		return nil, "", cache.ErrNotFound
	}

	header, kind, err := r.Init(ctx, run, variant, start)
	if err != nil {
		return nil, kind, err
	}

	init, err := media.ParseInit(header)
	if err != nil {
		return nil, kind, err
	}

	own := func(ticks uint64) uint64 {
		return uint64(media.Ticks(media.Duration(int64(ticks), entries[0].Segment.Track.Init.Timescale),
			init.Timescale))
	}

	var fragments bmff.Segment
	for _, e := range entries {
		if e.IsGap && (variant != "" || e.Segment.Data == nil) {
			continue
		}

		data, _, err := r.Segment(ctx, run, variant, e.Time, start)
		if err != nil {
			return nil, kind, err
		}

		fragments = append(fragments, media.Cut(init, data, own(from), own(to))...)
	}

	if len(fragments) == 0 {
		return bmff.Make("free"), kind, nil
	}

	return fragments.Marshal(init.TrackID), kind, nil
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

// converted returns the variant that ffmpeg makes of a track, and a description of it.
func converted(original *media.Track) (variant string, track *media.Track) {
	init := *original.Init.Init
	variant = H264
	if original.Kind == media.Video {
		track = derive(original, variant, transcode.VideoCodec)
		init.Width, init.Height = transcode.Size(original.Init)
	} else {
		variant = AAC
		track = derive(original, AAC, transcode.AudioCodec)
		init.SampleRate = transcode.SampleRate
		init.Channels = transcode.Channels
		track.Channels = []mpd.Descriptor{
			{Scheme: "urn:mpeg:dash:23003:3:audio_channel_configuration:2011", Value: fmt.Sprint(transcode.Channels)},
		}
	}

	init.Format, _, _ = strings.Cut(track.Codecs, ".")
	track.Init = &media.Init{Init: &init}
	track.Essential = nil
	track.Bandwidth = transcode.Bitrate(original.Init)
	return variant, track
}

// Init returns the init segment of a run's variant. Without start, it starts no work and waits for none.
func (r Renditions) Init(ctx context.Context, run cache.Run, variant string, start bool) ([]byte, media.Kind, error) {
	init, err := run.Init()
	if err != nil {
		return nil, "", err
	}

	data := init.Data
	kind := media.KindOf(init.Handler)
	switch {
	case variant == "":
	case variant == WebVTT && kind == media.Text:
		data = bmff.WebVTTInit(init.Timescale)
	case variant == HVC1 && init.Format == "hev1" && !init.Encrypted:
		data = init.AsHVC1(init.Data, firstSample(ctx, run, init))
	case isConversion(variant, kind):
		data, err = r.Pool.Init(ctx, run, start)
	default:
		err = cache.ErrNotFound
	}

	return data, kind, err
}

func isConversion(variant string, kind media.Kind) bool {
	return (variant == H264 && kind == media.Video) || (variant == AAC && kind == media.Audio)
}

// firstSample returns the first sync sample near the live edge, which has the parameter sets.
func firstSample(ctx context.Context, run cache.Run, init *media.Init) []byte {
	at, _ := run.Start()
	segment, err := run.Segment(ctx, at, false)
	if err != nil {
		return nil
	}

	fragments, _ := init.ParseSegment(segment.Data, 0) // reception has checked it
	for _, f := range fragments {
		for _, sample := range f.Samples {
			if sample.IsSync() {
				return sample.Data
			}
		}
	}

	return nil
}

// Segment returns a segment of a run's variant.
func (r Renditions) Segment(
	ctx context.Context,
	run cache.Run,
	variant string,
	at uint64,
	start bool,
) ([]byte, media.Kind, error) {
	segment, err := run.Segment(ctx, at, start)
	if err != nil {
		return nil, "", err
	}

	data := segment.Data
	kind := segment.Track.Kind
	switch {
	case variant == "" && data != nil:
	case variant == WebVTT && kind == media.Text:
		data = webvtt.Segment(segment)
	case isConversion(variant, kind):
		data, err = r.Pool.Segment(ctx, run, at, start)
	default:
		err = cache.ErrNotFound
	}

	return data, kind, err
}

// FolderOf returns where a stream's segments are.
func FolderOf(w *cache.Window, s *timeline.Stream) timeline.Folder {
	return timeline.Folder{Token: w.Token, Run: s.Run, Variant: s.Variant}
}
