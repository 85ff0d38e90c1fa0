// Package mpd reads the MPD that a station broadcasts (ISO/IEC 23009-1), as far
// as the gateway needs it: what the tracks are and where the Periods lie.
package mpd

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Namespace is the MPD's XML namespace.
const Namespace = "urn:mpeg:dash:schema:mpd:2011"

const (
	maxPeriods         = 256
	maxRepresentations = 128 // in one Period
)

// MPD is a Media Presentation Description.
type MPD struct {
	ID                string
	AvailabilityStart time.Time // zero if it is missing or unparsable
	Dynamic           bool
	UpdatePeriod      time.Duration
	Periods           []Period
}

// Period is a stretch of the presentation with one set of tracks.
type Period struct {
	ID              string // made up from Start if it has none
	Name            string // its id as it was sent
	Start           time.Duration
	Duration        time.Duration // 0 if it is open
	AssetID         Descriptor
	EventStreams    []EventStream
	Representations []Representation
	Preselections   []Preselection
	Supplemental    []Descriptor
}

// Representation is one track, with all that it inherits.
type Representation struct {
	ID       string
	Set      int    // which AdaptationSet of the Period holds it
	Type     string // "video", "audio", or another for captions and data
	Template Template
	Bases    []string // its BaseURLs, or one that is empty
	Description
}

// Template is the part of a SegmentTemplate that ties objects to a Period.
type Template struct {
	Init, Media            string
	StartNumber            uint64
	Timescale              uint32
	PresentationTimeOffset uint64
	Timeline               []Run
}

// Parse reads an MPD.
func Parse(data []byte) (*MPD, error) {
	root, err := xmldoc.ParseAs(data, "MPD")
	if err != nil {
		return nil, err
	}

	periods := root.All("Period")
	if len(periods) == 0 {
		return nil, errors.New("MPD has no Period")
	}

	m := &MPD{
		ID:                root.Get("id"),
		AvailabilityStart: root.Time("availabilityStartTime"),
		Dynamic:           root.Get("type") == "dynamic",
	}

	m.UpdatePeriod, _ = root.Duration("minimumUpdatePeriod")
	var next time.Duration
	for _, e := range periods[max(0, len(periods)-maxPeriods):] {
		p, err := parsePeriod(root, e, next)
		if err != nil {
			return nil, err
		}

		if last := len(m.Periods) - 1; last >= 0 && p.Start > m.Periods[last].Start {
			m.Periods[last].Duration = p.Start - m.Periods[last].Start
		}

		m.Periods = append(m.Periods, p)
		next = p.Start + p.Duration
	}

	return m, nil
}

func parsePeriod(root, e xmldoc.Element, defaultStart time.Duration) (Period, error) {
	p := Period{
		Start:         defaultStart,
		AssetID:       parseDescriptor(e.First("AssetIdentifier")),
		Name:          e.Get("id"),
		EventStreams:  ParseEventStreams(e),
		Preselections: xmldoc.Map(limit(e.All("Preselection")), parsePreselection),
		Supplemental:  xmldoc.Map(limit(e.All("SupplementalProperty")), parseDescriptor),
	}

	if start, ok := e.Duration("start"); ok {
		p.Start = start
	}

	p.Duration, _ = e.Duration("duration")
	p.ID = cmp.Or(e.Get("id"), "at-"+strconv.FormatInt(p.Start.Milliseconds(), 10))
	for index, set := range e.All("AdaptationSet") {
		for _, rep := range set.All("Representation") {
			if len(p.Representations) == maxRepresentations {
				return p, fmt.Errorf("MPD has more than %d Representations in a Period", maxRepresentations)
			}

			p.Representations = append(p.Representations, Representation{
				ID:          rep.Get("id"),
				Set:         index,
				Type:        contentType(levels{rep, set}),
				Template:    parseTemplate(levels{rep, set, e}.children("SegmentTemplate")),
				Bases:       parseBases(levels{rep, set, e, root}),
				Description: parseDescription(levels{rep, set}),
			})
		}
	}

	return p, nil
}

func contentType(l levels) string {
	major, _, _ := strings.Cut(l.get("mimeType"), "/")
	return cmp.Or(l.get("contentType"), major)
}

func parseTemplate(l levels) Template {
	startNumber, _ := xmldoc.ParseUint[uint64](cmp.Or(l.get("startNumber"), "1"))
	timescale, _ := xmldoc.ParseUint[uint32](l.get("timescale"))
	offset, _ := xmldoc.ParseUint[uint64](l.get("presentationTimeOffset"))
	return Template{
		Init:                   l.get("initialization"),
		Media:                  l.get("media"),
		StartNumber:            startNumber,
		Timescale:              max(timescale, 1),
		PresentationTimeOffset: offset,
		Timeline:               parseTimeline(l),
	}
}

// levels is an element and the elements that it inherits from, nearest first.
type levels []xmldoc.Element

func (l levels) get(attribute string) string {
	for _, e := range l {
		if value := e.Get(attribute); value != "" {
			return value
		}
	}

	return ""
}

func (l levels) children(name string) levels {
	var all levels
	for _, e := range l {
		all = slices.Concat(all, e.All(name))
	}

	return all
}

// ByTime reports whether segments are named by their time, not their number.
func (t *Template) ByTime() bool { return !strings.Contains(t.Media, "$Number") }
