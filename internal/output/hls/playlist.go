package hls

import (
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// minTargetDurations is how long a live playlist must be, or native players refuse it (RFC 8216 §6.2.2).
const minTargetDurations = 3

// playlist writes one media playlist.
type playlist struct {
	window    *playback.Window
	rendition timeline.Rendition
	segments  []segment
	target    time.Duration
	out       []byte
	// initURI is that of the latest EXT-X-MAP.
	initURI string
}

// Playlist writes the media playlist with a name that the master playlist gives. It returns nil if there
// is none.
func Playlist(w *playback.Window, name string) []byte {
	r, ok := renditionNamed(w, name)
	if !ok {
		return nil
	}

	p := playlist{
		window:    w,
		rendition: r,
		segments:  segmentsOf(w, r),
		target:    max(time.Second, w.LongestPortion.Round(time.Second)),
	}

	return p.write()
}

func (p *playlist) write() []byte {
	w := p.window
	first := segment{Slot: w.Periods[0].Slots[0], period: &w.Periods[0]}
	first.stream = streamFor(first.period, p.rendition, first.Slot)
	padding := p.padding()
	if w.HasPaddedStart() {
		first.Number -= firstParts - 1
	}

	p.out = []byte(header)
	p.line("#EXT-X-TARGETDURATION:%d", p.target/time.Second)
	p.line("#EXT-X-MEDIA-SEQUENCE:%d", first.Number-padding)
	p.line("#EXT-X-DISCONTINUITY-SEQUENCE:%d", first.period.ID-1)

	low, isLow := lowLatencyOf(w, p.segments)
	if w.Mode.HasChunks() {
		p.out = appendServerControl(p.out, w)
	}

	p.writeStart(padding)

	p.writeMap(&first)
	for number := first.Number - padding; number < first.Number; number++ {
		p.writeSegment(&segment{Slot: timeline.Slot{Number: number, End: p.target}})
	}

	for i := range p.segments {
		s := &p.segments[i]
		p.writeChanges(i)
		if isLow && s.stream == low.last.stream && s.isWhole() && i >= len(p.segments)-minTargetDurations {
			p.out = low.appendParts(p.out, s.portion.Time, s.portion.End())
		}

		p.writeSegment(s)
	}

	if isLow {
		p.out = low.appendEdge(p.out)
	}

	if w.Ended {
		p.line("#EXT-X-ENDLIST")
	}

	return p.out
}

// padding returns how many gaps go before a live timeline's first segments, so that the viewer need not wait
// for more. It goes by the slots, and so is the same for all renditions.
func (p *playlist) padding() int {
	w := p.window
	if w.Ended || !w.HasPaddedStart() {
		return 0
	}

	// A rendition may be one segment behind the slots.
	var held, latest time.Duration
	for i := range w.Periods {
		for _, slot := range w.Periods[i].Slots {
			held += latest
			latest = slot.End - slot.Start
		}
	}

	lacking := minTargetDurations*p.target - held

	return int(max(0, min((lacking+p.target-1)/p.target, minTargetDurations)))
}

// writeStart sends a new player past a gap in which it would otherwise start. hls.js never comes out of one.
func (p *playlist) writeStart(padding int) {
	start := time.Duration(padding) * p.target
	end := start
	for i := range p.segments {
		end += p.segments[i].length()
		if len(p.segments[i].entries) == 0 {
			start = end
		}
	}

	isNearEdge := start > 0 && start < end && end-start <= (minTargetDurations+1)*p.target
	if isNearEdge && !p.window.Ended {
		// A little within the segment, so that no rounding makes it the gap's end.
		p.line("#EXT-X-START:TIME-OFFSET=%.3f", start.Seconds()+0.01)
	}
}

// writeChanges writes the tags that say what is new with the nth segment.
func (p *playlist) writeChanges(n int) {
	s := &p.segments[n]
	if n > 0 {
		for range s.period.ID - p.segments[n-1].period.ID {
			p.line("#EXT-X-DISCONTINUITY")
		}
	}

	p.writeMap(s)
	if n == 0 || s.period != p.segments[n-1].period {
		p.line("#EXT-X-PROGRAM-DATE-TIME:%s", xmldoc.FormatTime(p.window.FirstAnchor.Add(s.Start)))
	}
}

func (p *playlist) writeMap(s *segment) {
	if uri := s.initURI(p.window); uri != "" && uri != p.initURI {
		p.line(`#EXT-X-MAP:URI="%s"`, uri)
		p.initURI = uri
	}
}

func (p *playlist) writeSegment(s *segment) {
	if len(s.entries) == 0 && p.rendition.Codec != rendition.WebVTT {
		p.line("#EXT-X-GAP")
	}

	p.line("#EXTINF:%.5f,", s.length().Seconds())
	p.line("%s", s.uri(p.window, p.rendition))
}

func (p *playlist) line(format string, args ...any) {
	p.out = fmt.Appendf(p.out, format, args...)
	p.out = append(p.out, '\n')
}
