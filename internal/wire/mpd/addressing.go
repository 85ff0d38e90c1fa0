package mpd

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/template"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	maxBases    = 8
	maxTimeline = 1 << 12
)

// Run is an S element of a SegmentTimeline. Count is 0 for one without an end.
type Run struct{ Time, Duration, Count uint64 }

func parseTimeline(l levels) (runs []Run) {
	if timelines := l.children("SegmentTimeline"); len(timelines) > 0 {
		var at uint64
		all := timelines[0].All("S")
		for _, s := range all[:min(len(all), maxTimeline)] {
			run := Run{Time: at, Duration: xmldoc.Uint[uint64](s, "d"), Count: uint64(xmldoc.Uint[uint32](s, "r")) + 1}
			if t, stated := xmldoc.ParseUint[uint64](s.Get("t")); stated {
				run.Time = t
			}

			if s.Get("r") == "-1" {
				run.Count = 0
			}

			runs = append(runs, run)
			at = run.Time + run.Count*run.Duration
		}

		return runs
	}

	duration, _ := xmldoc.ParseUint[uint64](l.get("duration"))
	offset, _ := xmldoc.ParseUint[uint64](l.get("presentationTimeOffset"))
	return []Run{{Time: offset, Duration: duration}}
}

// parseBases returns a Representation's BaseURLs, each level's resolved against those of the level
// above.
func parseBases(l levels) []string {
	bases := []string{""}
	for _, e := range slices.Backward(l) {
		var resolved []string
		for _, reference := range e.Contents("BaseURL") {
			for _, base := range bases[:min(len(bases), maxBases-len(resolved))] {
				resolved = append(resolved, Resolve(base, reference))
			}
		}

		if len(resolved) > 0 {
			bases = resolved
		}
	}

	return bases
}

// Resolve resolves a reference against a base that may itself be relative.
func Resolve(base, reference string) string {
	b, baseErr := url.Parse(base)
	r, err := url.Parse(reference)
	switch {
	case base == "" || err != nil || baseErr != nil || r.IsAbs():
		return reference
	case !b.IsAbs() && !strings.HasPrefix(reference, "/"):
		return base[:strings.LastIndex(base, "/")+1] + reference
	}

	return b.ResolveReference(r).String()
}

// Segment is one that a template names. Its times count from availabilityStartTime.
type Segment struct {
	Name       string
	Start, End time.Duration
}

// Name fills in a template.
func (r *Representation) Name(pattern string, number, ticks uint64) string {
	return template.Expand(pattern, map[string]string{
		"RepresentationID": r.ID,
		"Bandwidth":        fmt.Sprint(r.Bandwidth),
		"Number":           fmt.Sprint(number),
		"Time":             fmt.Sprint(ticks),
	})
}

// Latest returns, in order, the last few of a Representation's segments that have ended by a time.
func (p *Period) Latest(r *Representation, by time.Duration, most int) (segments []Segment) {
	t := &r.Template
	by -= p.Start
	if by < 0 {
		return nil
	}

	at := func(ticks uint64) time.Duration {
		since := int64(ticks - t.PresentationTimeOffset)
		scale := int64(t.Timescale)
		return p.Start + time.Duration(since/scale)*time.Second + time.Duration(since%scale*1e9/scale)
	}

	number := t.StartNumber
	limit := t.PresentationTimeOffset + uint64(by.Seconds()*float64(t.Timescale))
	for _, run := range t.Timeline {
		if run.Duration == 0 || run.Time > limit {
			break
		}

		count := (limit - run.Time) / run.Duration
		if run.Count > 0 {
			count = min(count, run.Count)
		}

		if p.Duration > 0 {
			end := t.PresentationTimeOffset + uint64(p.Duration.Seconds()*float64(t.Timescale))
			count = min(count, (max(end, run.Time)-run.Time+run.Duration-1)/run.Duration)
		}

		for n := count - min(count, uint64(most)); n < count; n++ {
			start := run.Time + n*run.Duration
			segments = append(segments, Segment{
				Name:  r.Name(t.Media, number+n, start),
				Start: at(start),
				End:   at(start + run.Duration),
			})
		}

		number += run.Count
		segments = segments[max(0, len(segments)-most):]
	}

	return segments
}
