// Package rendition offers tracks in the forms that more devices can play, beside the originals.
package rendition

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// The variants of a track.
const (
	H264   = transcode.H264
	AAC    = transcode.AAC
	WebVTT = "vtt"
	// HVC1 is HEVC as Apple's players want it. It differs from the original only in its init segment.
	HVC1 = "hvc1"
)

// Renditions makes variants on demand.
type Renditions struct {
	Pool *transcode.Pool
	// Languages are a viewer's preferred languages, in the form of media.BaseLanguage. English comes after these.
	Languages []string
	// Role, if set, is a kind of sound that a viewer wants in the place of the main one, such as audio description.
	Role string
	// Surround, if set, is a variant in which sound of more than two channels is also offered.
	Surround string
	// AsHVC1 offers HEVC as Safari wants it.
	AsHVC1 bool
}

// Cut returns the samples of a run's variant between two of the run's times, as one segment.
func (r Renditions) Cut(
	ctx context.Context,
	run playback.Run,
	variant string,
	from, to uint64,
	start bool,
) ([]byte, media.Kind, error) {
	entries := run.Between(from, to)
	if len(entries) == 0 || entries[0].Segment.Track.Kind == media.Text {
		return nil, "", fault.ErrNotFound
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
		if e.IsOutage || (lacksData(e) && !IsSound(variant)) {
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

// Init returns the init segment of a run's variant. Without start, it starts no work and waits for none.
func (r Renditions) Init(
	ctx context.Context,
	run playback.Run,
	variant string,
	start bool,
) ([]byte, media.Kind, error) {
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
		data, err = r.Pool.Init(ctx, run, variant, start)
	default:
		err = fault.ErrNotFound
	}

	return data, kind, err
}

func isConversion(variant string, kind media.Kind) bool {
	return (variant == H264 && kind == media.Video) || (IsSound(variant) && kind == media.Audio)
}

// IsConverted reports whether a variant is made by ffmpeg.
func IsConverted(variant string) bool { return variant == H264 || IsSound(variant) }

// IsSound reports whether a variant is one of converted sound.
func IsSound(variant string) bool {
	_, is := transcode.SoundFormats[variant]
	return is
}

// Chunks waits for the chunks of a segment of a run's variant, from the nth on. It returns none when there are no
// more, or if the segment is not cut.
func (r Renditions) Chunks(
	ctx context.Context,
	run playback.Run,
	variant string,
	at uint64,
	n int,
	start bool,
) []chunk.Chunk {
	if !IsConverted(variant) {
		return run.Chunks(ctx, at, n, start)
	}

	init, err := run.Init()
	if err != nil || !isConversion(variant, media.KindOf(init.Handler)) || !r.Pool.FFmpeg().Converts(init) {
		return nil
	}

	return r.Pool.Chunks(ctx, run, variant, at, n, start)
}

// ChunksOfWhole returns all chunks of a whole segment in memory, and cuts the segment again if the chunks have been
// dropped. No conversion is started, and any other segment gives no chunks.
func (r Renditions) ChunksOfWhole(ctx context.Context, run playback.Run, variant string, at uint64) []chunk.Chunk {
	if run.SizeOnDisk(at) > 0 {
		return nil
	}

	data, _, err := r.Segment(ctx, run, variant, at, false)
	if err != nil {
		return nil
	}

	if held := r.Chunks(ctx, run, variant, at, 0, false); len(held) > 0 {
		return held
	}

	header, _, err := r.Init(ctx, run, variant, false)
	if err != nil {
		return nil
	}

	init, err := media.ParseInit(header)
	if err != nil {
		return nil
	}

	var cutter chunk.Cutter
	fragments, _ := init.ParseSegment(data, at) // reception has parsed the data
	cutter.Cut(init.Init, fragments)

	return cutter.Chunks
}

// firstSample returns the first sync sample near the live edge, which has the parameter sets.
func firstSample(ctx context.Context, run playback.Run, init *media.Init) []byte {
	at, _ := run.Start()
	var data []byte
	if chunks := run.Chunks(ctx, at, 0, false); len(chunks) > 0 && chunks[0].Independent {
		data = chunks[0].Data // the segment may still be arriving
	} else if segment, err := run.Segment(ctx, at, false); err == nil {
		data = segment.Data
	}

	fragments, _ := init.ParseSegment(data, 0) // reception has parsed the data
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
	run playback.Run,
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
	case data != nil && (variant == "" || (variant == HVC1 && segment.Track.Init.Format == "hev1")):
	case variant == WebVTT && kind == media.Text:
		data = webvtt.Segment(segment)
	case isConversion(variant, kind):
		data, err = r.Pool.Segment(ctx, run, variant, at, start)
	default:
		err = fault.ErrNotFound
	}

	return data, kind, err
}

// FolderOf returns where a stream's segments are.
func FolderOf(w *playback.Window, s *timeline.Stream) timeline.Folder {
	return timeline.Folder{Token: w.Token, Run: s.Run, Variant: s.Variant}
}
