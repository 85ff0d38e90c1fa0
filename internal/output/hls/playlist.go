package hls

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// TextSuffix ends the name of a WebVTT segment.
const TextSuffix = ".vtt"

// item is a segment of a playlist.
type item struct {
	*timeline.Entry
	period *timeline.Period
	stream *timeline.Stream
}

func (it item) start() time.Duration {
	return it.period.TimeOf(it.stream, it.Time)
}

func (it item) length() time.Duration {
	return media.Duration(int64(it.Duration), it.stream.Track.Init.Timescale)
}

// itemsOf leaves out segments that came late: a playlist may only grow at its end.
func itemsOf(w *cache.Window, name string) (items []item) {
	for i := range w.Periods {
		p := &w.Periods[i]
		if at := slices.IndexFunc(p.Streams, func(s timeline.Stream) bool { return playlistName(s.Track) == name }); at >= 0 {
			for _, e := range p.Streams[at].Entries {
				if e.Number > 0 && (len(items) == 0 || e.Number > items[len(items)-1].Number) {
					items = append(items, item{e, p, &p.Streams[at]})
				}
			}
		}
	}
	return items
}

// Playlist writes the media playlist of a name from the master playlist, or returns nil.
func Playlist(w *cache.Window, name string) []byte {
	items := itemsOf(w, name)
	if len(items) == 0 {
		return nil
	}
	longest := w.LongestSegment
	for _, it := range items {
		longest = max(longest, it.length())
	}
	out := fmt.Appendf([]byte(header), "#EXT-X-TARGETDURATION:%d\n#EXT-X-MEDIA-SEQUENCE:%d\n#EXT-X-DISCONTINUITY-SEQUENCE:%d\n",
		max(1, int(math.Round(longest.Seconds()))), items[0].Number, items[0].period.ID-1)
	low, isLow := lowLatencyOf(w, items)
	if isLow {
		out = low.appendHeader(out)
	}
	for i, it := range items {
		opens := i == 0 || it.period != items[i-1].period
		if i > 0 {
			out = appendGaps(out, w, items[i-1], it, longest)
		}
		if opens && i > 0 {
			out = append(out, "#EXT-X-DISCONTINUITY\n"...)
		}
		if folder := rendition.FolderOf(w, it.stream); opens && it.stream.Variant != rendition.WebVTT {
			if needsHVC1(it.stream) {
				folder.Variant = rendition.HVC1
			}
			out = fmt.Appendf(out, "#EXT-X-MAP:URI=\"../%v/%s\"\n", folder, timeline.InitName)
		}
		if opens || it.Number != items[i-1].Number+1 {
			out = fmt.Appendf(out, "#EXT-X-PROGRAM-DATE-TIME:%s\n", xmldoc.FormatTime(w.Anchor.Add(it.start())))
		}
		if isLow && it.stream.Run == low.last.stream.Run {
			out = low.appendParts(out, it.Time)
		}
		out = fmt.Appendf(out, "#EXTINF:%.5f,\n%s\n", it.length().Seconds(), uri(w, it))
	}
	if isLow {
		out = low.appendEdge(out)
	}
	if w.Ended {
		out = append(out, "#EXT-X-ENDLIST\n"...)
	}
	return out
}

func uri(w *cache.Window, it item) string {
	suffix := timeline.SegmentSuffix
	if it.stream.Variant == rendition.WebVTT {
		suffix = TextSuffix
	}
	return fmt.Sprintf("../%v/%d%s", rendition.FolderOf(w, it.stream), it.Time, suffix)
}

// appendGaps stands in for lost segments, which keeps numbers and times in step. Each
// names the segment before the hole, for players that do not know the tag and fetch it.
func appendGaps(out []byte, w *cache.Window, before, after item, longest time.Duration) []byte {
	count := after.Number - before.Number - 1
	for range count {
		length := (after.start() - before.start() - before.length()) / time.Duration(count)
		out = fmt.Appendf(out, "#EXT-X-GAP\n#EXTINF:%.5f,\n%s\n", min(max(length, time.Millisecond), longest).Seconds(), uri(w, before))
	}
	return out
}
