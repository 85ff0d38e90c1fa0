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

// playlistEntry is a segment of a playlist.
type playlistEntry struct {
	*timeline.Entry
	period *timeline.Period
	stream *timeline.Stream
}

func (it playlistEntry) start() time.Duration {
	return it.period.TimeOf(it.stream, it.Time)
}

func (it playlistEntry) length() time.Duration {
	return media.Duration(int64(it.Duration), it.stream.Track.Init.Timescale)
}

// entriesOf returns the segments of the playlist with a name. It leaves out those that came late,
// because a playlist may only grow at its end.
func entriesOf(w *cache.Window, name string) (entries []playlistEntry) {
	for i := range w.Periods {
		p := &w.Periods[i]
		at := slices.IndexFunc(p.Streams, func(s timeline.Stream) bool { return playlistName(s.Track) == name })
		if at >= 0 {
			for _, e := range p.Streams[at].Entries {
				if e.Number > 0 && (len(entries) == 0 || e.Number > entries[len(entries)-1].Number) {
					entries = append(entries, playlistEntry{Entry: e, period: p, stream: &p.Streams[at]})
				}
			}
		}
	}

	return entries
}

// Playlist writes the media playlist with a name that the master playlist gives. It returns nil if there
// is none.
func Playlist(w *cache.Window, name string) []byte {
	entries := entriesOf(w, name)
	if len(entries) == 0 {
		return nil
	}

	longest := w.LongestSegment
	for _, it := range entries {
		longest = max(longest, it.length())
	}

	out := fmt.Appendf(
		[]byte(header),
		"#EXT-X-TARGETDURATION:%d\n#EXT-X-MEDIA-SEQUENCE:%d\n#EXT-X-DISCONTINUITY-SEQUENCE:%d\n",
		max(1, int(math.Round(longest.Seconds()))),
		entries[0].Number,
		entries[0].period.ID-1,
	)

	low, isLow := lowLatencyOf(w, entries)
	if isLow {
		out = low.appendHeader(out)
	}

	for i, it := range entries {
		opens := i == 0 || it.period != entries[i-1].period
		if i > 0 {
			out = appendGaps(out, w, entries[i-1], it, longest)
		}

		if opens && i > 0 {
			out = append(out, "#EXT-X-DISCONTINUITY\n"...)
		}

		folder := rendition.FolderOf(w, it.stream)
		if opens && it.stream.Variant != rendition.WebVTT {
			if needsHVC1(it.stream) {
				folder.Variant = rendition.HVC1
			}

			out = fmt.Appendf(out, "#EXT-X-MAP:URI=\"../%v/%s\"\n", folder, timeline.InitName)
		}

		if opens || it.Number != entries[i-1].Number+1 {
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

func uri(w *cache.Window, it playlistEntry) string {
	suffix := timeline.SegmentSuffix
	if it.stream.Variant == rendition.WebVTT {
		suffix = TextSuffix
	}

	return fmt.Sprintf("../%v/%d%s", rendition.FolderOf(w, it.stream), it.Time, suffix)
}

// appendGaps lists a gap for each lost segment between two entries, which keeps numbers and times in
// step. Each gap names the segment before the hole, for players that do not know the tag and fetch it.
func appendGaps(out []byte, w *cache.Window, before, after playlistEntry, longest time.Duration) []byte {
	count := after.Number - before.Number - 1
	for range count {
		length := (after.start() - before.start() - before.length()) / time.Duration(count)
		out = fmt.Appendf(
			out,
			"#EXT-X-GAP\n#EXTINF:%.5f,\n%s\n",
			min(max(length, time.Millisecond), longest).Seconds(),
			uri(w, before),
		)
	}

	return out
}
