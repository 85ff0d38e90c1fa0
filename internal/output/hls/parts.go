package hls

import (
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

// partHoldBack is how far behind the air a player should stay. It allows for the bursts of a broadcast.
const partHoldBack = 700 * time.Millisecond

// lowLatency writes what low-latency HLS adds to a playlist of audio or video.
type lowLatency struct {
	window  *cache.Window
	last    *segment
	growths []cache.Growth
}

// lowLatencyOf returns the low-latency state of a playlist, and false if it is not offered in parts.
func lowLatencyOf(w *cache.Window, segments []segment) (l lowLatency, ok bool) {
	if len(segments) == 0 || segments[len(segments)-1].stream == nil {
		return l, false
	}

	last := &segments[len(segments)-1]

	return lowLatency{window: w, last: last, growths: w.Growths[last.stream.Run]}, w.Chunked(last.stream)
}

func (l lowLatency) chunksAt(time uint64) []chunk.Chunk {
	for _, g := range l.growths {
		if g.Time == time {
			return g.Chunks
		}
	}

	return nil
}

func (l lowLatency) nextTime() uint64 { return l.last.portion.End() }

func (l lowLatency) appendHeader(out []byte) []byte {
	target := chunk.Longest
	for _, g := range l.growths {
		for _, c := range g.Chunks {
			target = max(target, c.Length)
		}
	}

	return fmt.Appendf(
		out,
		"#EXT-X-SERVER-CONTROL:CAN-BLOCK-RELOAD=YES,PART-HOLD-BACK=%.3f\n#EXT-X-PART-INF:PART-TARGET=%.5f\n",
		max(partHoldBack, 3*target).Seconds(),
		target.Seconds(),
	)
}

func (l lowLatency) partURI(time uint64, n int) string {
	return fmt.Sprintf("../%v/%s", rendition.FolderOf(l.window, l.last.stream), timeline.PartName(time, n))
}

func (l lowLatency) appendParts(out []byte, time uint64) []byte {
	for n, c := range l.chunksAt(time) {
		out = fmt.Appendf(out, `#EXT-X-PART:DURATION=%.5f,URI="%s"`, c.Length.Seconds(), l.partURI(time, n))
		if c.Independent {
			out = append(out, ",INDEPENDENT=YES"...)
		}

		out = append(out, '\n')
	}

	return out
}

// appendEdge lists the segment that is arriving, and how far the other playlists have come.
func (l lowLatency) appendEdge(out []byte) []byte {
	out = l.appendParts(out, l.nextTime())
	out = fmt.Appendf(
		out,
		"#EXT-X-PRELOAD-HINT:TYPE=PART,URI=\"%s\"\n",
		l.partURI(l.nextTime(), len(l.chunksAt(l.nextTime()))),
	)

	for _, s := range l.last.period.Streams {
		if s.Run == l.last.stream.Run {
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

// lastPart returns the number of the latest segment that has any part, and how many parts it has.
func (l lowLatency) lastPart() (number, parts int) {
	parts = len(l.chunksAt(l.nextTime()))
	if parts > 0 {
		return l.last.Number + 1, parts
	}

	return l.last.Number, len(l.chunksAt(l.last.portion.Time))
}

// Holds reports whether a blocking playlist request can be answered now. It asks for a segment by its
// number or, if part is not negative, for a part of it. A request that is too far ahead to wait for is
// answered at once.
func Holds(w *cache.Window, name string, number, part int) bool {
	r, _ := renditionNamed(w, name)
	l, ok := lowLatencyOf(w, segmentsOf(w, r))
	if !ok || number > l.last.Number+2 {
		return true
	}

	reached, parts := l.lastPart()
	if part < 0 {
		return number <= l.last.Number
	}

	return number < reached || (number == reached && part < parts)
}
