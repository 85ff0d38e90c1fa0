// Package webvtt turns IMSC1 text captions into WebVTT, which every player can show.
package webvtt

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/atsc3gw/atsc3gw/internal/wire/ttml"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const maxSpans = 512

var (
	spaces  = regexp.MustCompile(`\s+`)
	escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
)

// Cue is some text and when it shows.
type Cue struct {
	Start, End time.Duration
	Text       string // with WebVTT's markup
	Top        bool
}

// span is a run of a paragraph's text.
type span struct {
	begin, end time.Duration
	text       string
	italic     bool
}

type document struct {
	clock  ttml.Clock
	styled map[string]xmldoc.Element
	budget int
	cues   []Cue
}

// Parse reads the TTML of a sample, and returns its cues within the sample's time.
func Parse(sample []byte, start, end time.Duration) ([]Cue, error) {
	root, err := xmldoc.ParseAs(sample, "tt")
	if err != nil {
		return nil, err
	}

	d := &document{
		budget: maxSpans,
		styled: map[string]xmldoc.Element{},
		clock:  ttml.ClockOf(root),
	}

	for _, e := range slices.Concat(
		root.First("head", "styling").All("style"),
		root.First("head", "layout").All("region"),
	) {
		d.styled[e.Get("id")] = e
	}

	d.readBlock(root.First("body"), span{end: ttml.Forever}, "")
	return within(d.cues, start, end), nil
}

// within clips cues to their sample. If no cue falls near the sample, the cues' times are not the track's: such times
// count from the sample's start, or from an unknown moment.
func within(cues []Cue, start, end time.Duration) []Cue {
	isNear := func(c Cue) bool { return c.End >= start-time.Minute && c.Start <= end+time.Minute }

	var shift time.Duration
	if len(cues) > 0 && !slices.ContainsFunc(cues, isNear) {
		shift = start
		if cues[0].Start >= end-start {
			shift -= cues[0].Start
		}
	}

	for i := range cues {
		cues[i].Start += shift
		cues[i].End += shift
	}

	return clip(cues, start, end)
}

func clip(cues []Cue, start, end time.Duration) (clipped []Cue) {
	for _, c := range cues {
		c.Start = max(c.Start, start)
		c.End = min(c.End, end)
		if c.Start < c.End {
			clipped = append(clipped, c)
		}
	}

	return clipped
}

// inherit returns the timing and style of an element, given those of its parent.
func (d *document) inherit(e xmldoc.Element, parent span) span {
	s := parent
	if begin, ok := d.clock.Parse(e.Get("begin")); ok {
		s.begin = min(parent.begin+begin, ttml.Forever)
	}

	if end, ok := d.clock.Parse(e.Get("end")); ok {
		s.end = min(s.end, parent.begin+end)
	}

	if duration, ok := d.clock.Parse(e.Get("dur")); ok {
		s.end = min(s.end, s.begin+duration)
	}

	style := cmp.Or(e.Get("fontStyle"), d.styled[e.Get("style")].Get("fontStyle"))
	if style != "" {
		s.italic = style != "normal"
	}

	return s
}

func (d *document) readBlock(e xmldoc.Element, parent span, region string) {
	own := d.inherit(e, parent)
	region = cmp.Or(e.Get("region"), region)
	if e.Is("p") {
		origin := append(d.styled[region].List("origin"), "", "")[1]
		d.addCues(d.readSpans(e, own),
			strings.HasSuffix(origin, "%") && ttml.Number(strings.TrimSuffix(origin, "%")) < 35)
	}

	for _, child := range slices.Concat(e.All("div"), e.All("p")) {
		d.readBlock(child, own, region)
	}
}

func (d *document) readSpans(e xmldoc.Element, own span) (spans []span) {
	for _, token := range e.Child {
		d.budget--
		if d.budget < 0 {
			break
		}

		if text, ok := token.(*etree.CharData); ok {
			own.text = spaces.ReplaceAllString(text.Data, " ")
			spans = append(spans, own)
		} else if element, ok := token.(*etree.Element); ok {
			if child := (xmldoc.Element{Element: element}); child.Is("br") {
				own.text = "\n"
				spans = append(spans, own)
			} else if child.Is("span") {
				spans = append(spans, d.readSpans(child, d.inherit(child, own))...)
			}
		}
	}

	return spans
}

// addCues makes a cue for each stretch in which the same spans show.
func (d *document) addCues(spans []span, top bool) {
	var edges []time.Duration
	for _, s := range spans {
		edges = append(edges, s.begin, s.end)
	}

	slices.Sort(edges)
	edges = slices.Compact(edges)
	for i := 1; i < len(edges); i++ {
		if text := render(spans, edges[i-1]); text != "" {
			d.cues = append(d.cues, Cue{Start: edges[i-1], End: edges[i], Text: text, Top: top})
		}
	}
}

// render returns the text of the spans that show at a time. It leaves no empty line, which would end a
// cue.
func render(spans []span, at time.Duration) string {
	const maxCueSize = 4096
	var text strings.Builder
	for _, s := range spans {
		switch {
		case at < s.begin || at >= s.end || text.Len()+len(s.text) > maxCueSize:
		case s.italic && strings.TrimSpace(s.text) != "":
			text.WriteString("<i>" + escaper.Replace(s.text) + "</i>")
		default:
			text.WriteString(escaper.Replace(s.text))
		}
	}

	var lines []string
	for line := range strings.Lines(text.String()) {
		line = strings.Join(strings.Fields(line), " ")
		if line != "" {
			lines = append(lines, line)
		}
	}

	return strings.Join(lines, "\n")
}
