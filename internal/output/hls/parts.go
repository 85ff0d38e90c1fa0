package hls

import (
	"fmt"
	"math"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

const (
	// partHoldBack is how far behind the air a player should stay. It allows for the bursts of a broadcast.
	partHoldBack = 700 * time.Millisecond
	// conversionHoldBack is how much later converted sound is there.
	conversionHoldBack = 400 * time.Millisecond
)

// part is a partial segment (RFC 8216bis §4.4.4.9).
type part struct {
	name          string
	length        time.Duration
	isIndependent bool
}

// lowLatency writes what low-latency HLS adds to a playlist.
type lowLatency struct {
	window *playback.Window
	last   *segment
}

// lowLatencyOf returns the low-latency state of a playlist, and false if it is not offered in parts.
func lowLatencyOf(w *playback.Window, segments []segment) (l lowLatency, ok bool) {
	if len(segments) == 0 || segments[len(segments)-1].stream == nil || !w.Mode.HasChunks() {
		return l, false
	}

	l = lowLatency{window: w, last: &segments[len(segments)-1]}

	return l, w.Chunked(l.last.stream) || l.isCaptions()
}

func (l lowLatency) isCaptions() bool { return l.last.stream.Variant == rendition.WebVTT }

func (l lowLatency) nextTime() uint64 { return l.last.portion.End() }

// partTarget returns the longest that a part of any rendition lasts.
func partTarget(w *playback.Window) time.Duration {
	target := chunk.Longest
	for _, partials := range w.Partials {
		for _, partial := range partials {
			for _, c := range partial.Chunks {
				target = max(target, c.Length)
			}
		}
	}

	return target
}

// appendServerControl writes what must be the same in all playlists (RFC 8216bis §6.2.4).
func appendServerControl(out []byte, w *playback.Window) []byte {
	holdBack := max(partHoldBack, 3*partTarget(w))
	if w.HasConvertedSound() {
		holdBack += conversionHoldBack
	}

	out = fmt.Appendf(out, "#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,PART-HOLD-BACK=%.3f\n", holdBack.Seconds())

	return fmt.Appendf(out, "#EXT-X-PART-INF:PART-TARGET=%.5f\n", partTarget(w).Seconds())
}

// partsOf returns the parts that there are of the segment between two times.
func (l lowLatency) partsOf(from, to uint64) (parts []part) {
	if l.isCaptions() {
		return l.captionParts(from, to)
	}

	for _, partial := range l.window.PartialsOf(l.last.stream) {
		for n, c := range partial.Chunks {
			if partial.Time == from {
				parts = append(parts, part{
					name:          timeline.PartName(from, n),
					length:        c.Length,
					isIndependent: c.Independent,
				})
			}
		}
	}

	return parts
}

// captionParts cuts captions into parts, because they are sent whole.
func (l lowLatency) captionParts(from, to uint64) (parts []part) {
	timescale := l.last.stream.Track.Init.Timescale
	step := uint64(max(1, media.Ticks(chunk.Longest, timescale)-1))
	for at := from; at < to; at += step {
		end := min(at+step, to)
		parts = append(parts, part{
			name:          timeline.CutName(at, end, TextSuffix),
			length:        media.Duration(int64(end-at), timescale),
			isIndependent: true,
		})
	}

	return parts
}

// arrivingParts returns the parts of the segment after the last. Those of captions keep step with the leading track.
func (l lowLatency) arrivingParts() []part {
	from := l.nextTime()
	if !l.isCaptions() {
		return l.partsOf(from, math.MaxUint64)
	}

	next := timeline.Overlapping(l.last.stream.Entries, from, from+1)
	lead, ok := lowLatencyOf(l.window, segmentsOf(l.window, l.last.period.Streams[0].Rendition))
	if len(next) == 0 || !ok || lead.isCaptions() || lead.last.Number != l.last.Number {
		return nil
	}

	var arrived time.Duration
	for _, p := range lead.arrivingParts() {
		arrived += p.length
	}

	// The last part is left for when the segment's end is known.
	parts := l.captionParts(from, min(next[0].End(), from+l.last.portion.Duration))

	return parts[:min(len(parts)-1, int(arrived/chunk.Longest))]
}

func (l lowLatency) uriOf(name string) string {
	return fmt.Sprintf("../%v/%s", rendition.FolderOf(l.window, l.last.stream), name)
}

func (l lowLatency) appendParts(out []byte, from, to uint64) []byte {
	return l.appendEach(out, l.partsOf(from, to))
}

func (l lowLatency) appendEach(out []byte, parts []part) []byte {
	for _, p := range parts {
		out = fmt.Appendf(out, `#EXT-X-PART:DURATION=%.5f,URI="%s"`, p.length.Seconds(), l.uriOf(p.name))
		if p.isIndependent {
			out = append(out, ",INDEPENDENT=YES"...)
		}

		out = append(out, '\n')
	}

	return out
}

// appendEdge lists the segment that is arriving, and how far the other playlists have come.
func (l lowLatency) appendEdge(out []byte) []byte {
	arriving := l.arrivingParts()
	out = l.appendEach(out, arriving)
	if !l.isCaptions() {
		out = fmt.Appendf(out, "#EXT-X-PRELOAD-HINT:TYPE=PART,URI=\"%s\"\n", l.uriOf(l.partAfter(arriving)))
	}

	for _, s := range l.last.period.Streams {
		isListed := s.Track.Kind != media.Text || s.Variant == rendition.WebVTT
		if s.Rendition == l.last.stream.Rendition || !isListed {
			continue
		}

		if other, ok := lowLatencyOf(l.window, segmentsOf(l.window, s.Rendition)); ok {
			number, parts := other.lastPart()
			out = fmt.Appendf(out, "#EXT-X-RENDITION-REPORT:URI=\"%s\",LAST-MSN=%d,LAST-PART=%d\n",
				playlistURI(l.window, s.Rendition), number, max(parts-1, 0))
		}
	}

	return out
}

// partAfter names the part that comes next. A segment may have all its parts and still wait for its slot, and the
// next part is then the first of the following segment.
func (l lowLatency) partAfter(arriving []part) string {
	if entries := timeline.Overlapping(l.last.stream.Entries, l.nextTime(), l.nextTime()+1); len(entries) > 0 {
		if entries[0].Time == l.nextTime() && l.last.stream.Variant == "" {
			return timeline.PartName(entries[0].End(), 0)
		}
	}

	return timeline.PartName(l.nextTime(), len(arriving))
}

// lastPart returns the number of the latest segment that has any part, and how many parts it has.
func (l lowLatency) lastPart() (number, parts int) {
	parts = len(l.arrivingParts())
	if parts > 0 {
		return l.last.Number + 1, parts
	}

	return l.last.Number, len(l.partsOf(l.last.portion.Time, l.last.portion.End()))
}

// Edge returns the stream that a low-latency playlist now lists, and the time of its last segment. It returns nil
// for any other playlist.
func Edge(w *playback.Window, name string) (*timeline.Stream, uint64) {
	r, _ := renditionNamed(w, name)
	l, ok := lowLatencyOf(w, segmentsOf(w, r))
	if !ok {
		return nil, 0
	}

	return l.last.stream, l.nextTime()
}

// Holds reports whether a blocking playlist request can be answered now. It asks for a segment by its
// number or, if part is not negative, for a part of it. A request that is too far ahead to wait for is
// answered at once.
func Holds(w *playback.Window, name string, number, part int) bool {
	r, _ := renditionNamed(w, name)
	segments := segmentsOf(w, r)
	if !w.Mode.HasChunks() || len(segments) == 0 {
		return true
	}

	last := segments[len(segments)-1].Number
	l, hasParts := lowLatencyOf(w, segments)
	switch {
	case number > last+2:
		return true
	case part < 0 || !hasParts:
		return number <= last
	}

	reached, parts := l.lastPart()

	return number < reached || (number == reached && part < parts)
}
