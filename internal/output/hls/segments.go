package hls

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

// firstParts is how many segments a padded start is divided into.
const firstParts = timeline.MinSlots

// segment is one slot of a rendition.
type segment struct {
	timeline.Slot
	period *timeline.Period
	// stream is nil if the Period has nothing for the rendition, and then so is portion.
	stream  *timeline.Stream
	portion timeline.Portion
	// entries are the stream's entries that the slot's portion overlaps. A gap has no entries.
	entries []*timeline.Entry
}

// segmentsOf returns a rendition's segments, up to the first whose content is not known yet.
func segmentsOf(w *playback.Window, r timeline.Rendition) (segments []segment) {
	for i := range w.Periods {
		p := &w.Periods[i]
		for _, slot := range p.Slots {
			next := segment{Slot: slot, period: p, stream: streamFor(p, r, slot)}
			if next.stream != nil && !next.findPortion() {
				return segments
			}

			if w.HasPaddedStart() && len(segments) == 0 {
				segments = next.split()
			} else {
				segments = append(segments, next)
			}
		}
	}

	return segments
}

// split divides a timeline's first segment among the numbers before it, because native players refuse a playlist
// of one or two segments.
func (s segment) split() (parts []segment) {
	for n := range uint64(firstParts) {
		part := s
		part.Number += int(n) + 1 - firstParts
		part.Start = s.Start + (s.End-s.Start)*time.Duration(n)/firstParts
		part.End = s.Start + (s.End-s.Start)*time.Duration(n+1)/firstParts
		if s.stream != nil {
			part.portion.Time += s.portion.Duration * n / firstParts
			part.portion.Duration = s.portion.Time + s.portion.Duration*(n+1)/firstParts - part.portion.Time
			part.entries = timeline.Overlapping(s.entries, part.portion.Time, part.portion.End())
		}

		parts = append(parts, part)
	}

	return parts
}

// streamFor returns the stream that is most like a rendition in a slot. So an ad with only English also
// plays for a viewer who has chosen Spanish.
func streamFor(p *timeline.Period, r timeline.Rendition, slot timeline.Slot) (best *timeline.Stream) {
	for _, streams := range [][]timeline.Stream{p.Streams, p.Silent} {
		for i := range streams {
			s := &streams[i]
			isOtherFormat := r.Kind == media.Text && s.Rendition.Codec != r.Codec
			if s.Track.Kind != r.Kind || isOtherFormat || s.Joined > slot.Number {
				continue
			}

			if best == nil || comparePreference(r, s, best) > 0 {
				best = s
			}
		}
	}

	return best
}

// comparePreference orders two streams as substitutes for a rendition. Of equals, the one as broadcast wins.
func comparePreference(r timeline.Rendition, a, b *timeline.Stream) int {
	return cmp.Or(
		cmp.Compare(r.Likeness(a.Rendition), r.Likeness(b.Rendition)),
		cmp.Compare(b.Variant, a.Variant),
		cmp.Compare(b.Run, a.Run),
	)
}

// findPortion reports false if the stream has not come up to the slot yet.
func (s *segment) findPortion() bool {
	at, found := slices.BinarySearchFunc(s.stream.Portions, s.Number, func(p timeline.Portion, number int) int {
		return cmp.Compare(p.Slot, number)
	})
	if !found {
		return false
	}

	s.portion = s.stream.Portions[at]
	s.entries = timeline.Overlapping(s.stream.Entries, s.portion.Time, s.portion.End())

	return true
}

func (s *segment) length() time.Duration {
	if s.stream == nil {
		return s.End - s.Start
	}

	return media.Duration(int64(s.portion.Duration), s.stream.Track.Init.Timescale)
}

// isWhole reports whether the segment is exactly one of the stream's own.
func (s *segment) isWhole() bool {
	return len(s.entries) == 1 && s.entries[0].Time >= s.portion.Time && s.entries[0].End() <= s.portion.End()
}

func (s *segment) uri(w *playback.Window, r timeline.Rendition) string {
	if len(s.entries) == 0 {
		return gapURI(r, s.Number)
	}

	suffix := timeline.SegmentSuffix
	if s.stream.Variant == rendition.WebVTT {
		suffix = TextSuffix
	}

	name := timeline.CutName(s.portion.Time, s.portion.End(), suffix)
	if s.isWhole() {
		name = fmt.Sprint(s.entries[0].Time, suffix)
	}

	return fmt.Sprintf("../%v/%s", rendition.FolderOf(w, s.stream), name)
}

// initURI returns the URI of the segment's init segment, or "" if it needs none.
func (s *segment) initURI(w *playback.Window) string {
	if s.stream == nil || s.stream.Variant == rendition.WebVTT {
		return ""
	}

	folder := rendition.FolderOf(w, s.stream)
	if needsHVC1(s.stream) {
		folder.Variant = rendition.HVC1
	}

	return fmt.Sprintf("../%v/%s", folder, timeline.InitName)
}

// Withheld returns the stream of an ordinary playlist of a conversion, and the time of the segment that it leaves
// out because that is being converted just now. It returns nil for any other playlist.
func Withheld(w *playback.Window, name string) (*timeline.Stream, uint64) {
	r, _ := renditionNamed(w, name)
	s := w.Periods[len(w.Periods)-1].Find(func(s *timeline.Stream) bool { return s.Rendition == r })
	if s == nil || !rendition.IsConverted(s.Variant) || len(s.Entries) == 0 || w.Mode.HasChunks() {
		return nil, 0
	}

	listed := s.Entries[len(s.Entries)-1]
	latest := s.WithGaps[len(s.WithGaps)-1]
	isFollowed := w.HasConverted(s, listed.Time)
	if latest == listed || latest.IsGap || !isFollowed {
		return nil, 0
	}

	return s, latest.Time
}
