package sg

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// ErrNoID reports a fragment that nothing could refer to or replace.
var ErrNoID = errors.New("fragment has no id")

// Fragment is a Service, Content or Schedule fragment (A/332 §5.2.2).
type Fragment struct {
	Type               Type
	ID                 string
	Version            uint32
	ValidFrom, ValidTo time.Time
	// GlobalID is globalServiceID or globalContentID.
	GlobalID string
	Services []string // the ids that it refers to
	Details
	ServiceTypes []uint8
	Major, Minor uint16
	Windows      []Window
}

// Details is what viewers are told of a service or a programme.
type Details struct {
	Names          []xmldoc.Text   `json:"names,omitempty"`
	Descriptions   []xmldoc.Text   `json:"descriptions,omitempty"`
	Genres         []string        `json:"genres,omitempty"`
	Ratings        []rating.Rating `json:"ratings,omitempty"`
	Components     []Component     `json:"components,omitempty"`
	Icons          []Image         `json:"icons,omitempty"`
	Previews       []Preview       `json:"previews,omitempty"`
	Capabilities   string          `json:"capabilities,omitempty"`
	Features       string          `json:"features,omitempty"`
	AudioLanguages []string        `json:"audioLanguages,omitempty"`
	TextLanguages  []string        `json:"textLanguages,omitempty"`
	LengthSeconds  int             `json:"lengthSeconds,omitempty"`
	// Released is a date, or only its year and perhaps its month.
	Released string `json:"released,omitempty"`
}

// Component is an audio, video, caption or app component.
type Component struct {
	Kind     string `json:"kind"`
	Role     string `json:"role,omitempty"`
	Language string `json:"language,omitempty"`
}

// Image is an icon, or the content of a preview.
type Image struct {
	URL    string `json:"url"`
	Type   string `json:"type,omitempty"`
	Width  uint32 `json:"width,omitempty"`
	Height uint32 `json:"height,omitempty"`
}

// Preview is promotional material.
type Preview struct {
	Usage        string        `json:"usage"`
	Descriptions []xmldoc.Text `json:"descriptions,omitempty"`
	Icons        []Image       `json:"icons,omitempty"`
	Contents     []Image       `json:"contents,omitempty"`
}

// Window is one airing of a Content fragment.
type Window struct {
	Content    string
	Start, End time.Time
}

var types = map[string]Type{"service": TypeService, "content": TypeContent, "schedule": TypeSchedule}

var (
	description = regexp.MustCompile(`(?s)<(\w+:)?Description\b(.*?</(\w+:)?Description>|.*?"\s*/>)`)
	releaseDate = regexp.MustCompile(`^\d{4}(-\d\d){0,2}`)
)

// parseLeniently gives up the descriptions of a fragment that cannot be read with them.
func parseLeniently(data []byte) (xmldoc.Element, error) {
	e, err := xmldoc.Parse(data)
	if err == nil || len(data) > xmldoc.MaxSize {
		return e, err
	}

	if e, retryErr := xmldoc.Parse(description.ReplaceAll(data, nil)); retryErr == nil {
		return e, nil
	}

	return e, err
}

// WellFormed returns a fragment or an SGDD unchanged, or written anew if a strict parser would refuse the original. The
// result is nil if writing anew does not help.
func WellFormed(data []byte) []byte {
	if xmldoc.IsWellFormed(data) {
		return data
	}

	e, err := parseLeniently(data)
	if err != nil {
		return nil
	}

	data = e.WellFormed(map[string]string{"sa": "tag:atsc.org,2016:XMLSchemas/ATSC3/SA/1.0/"})
	if !xmldoc.IsWellFormed(data) {
		return nil
	}

	return data
}

// ParseFragment reads a fragment.
func ParseFragment(data []byte) (*Fragment, error) {
	e, err := parseLeniently(data)
	if err != nil {
		return nil, err
	}

	f := &Fragment{
		Type:         types[strings.ToLower(e.Tag)],
		ID:           e.Get("id"),
		Version:      xmldoc.Uint[uint32](e, "version"),
		ValidFrom:    Time(xmldoc.Uint[uint32](e, "validFrom")),
		ValidTo:      Time(xmldoc.Uint[uint32](e, "validTo")),
		GlobalID:     cmp.Or(e.Get("globalServiceID"), e.Get("globalContentID")),
		Details:      parseDetails(e),
		Services:     xmldoc.Map(e.All("ServiceReference"), func(r xmldoc.Element) string { return r.Get("idRef") }),
		ServiceTypes: xmldoc.Uints[uint8](strings.Join(e.Contents("ServiceType"), " ")),
	}

	f.Major, _ = xmldoc.ParseUint[uint16](firstExtension(e, "MajorChannelNum"))
	f.Minor, _ = xmldoc.ParseUint[uint16](firstExtension(e, "MinorChannelNum"))
	for _, reference := range e.All("ContentReference") {
		for _, w := range reference.All("PresentationWindow") {
			window := Window{
				Content: reference.Get("idRef"),
				Start:   Time(xmldoc.Uint[uint32](w, "startTime")),
				End:     Time(xmldoc.Uint[uint32](w, "endTime")),
			}

			if window.End.IsZero() {
				window.End = window.Start.Add(time.Duration(xmldoc.Uint[uint32](w, "duration")) * time.Second)
			}

			if !window.Start.IsZero() && window.End.After(window.Start) {
				f.Windows = append(f.Windows, window)
			}
		}
	}

	switch {
	case f.Type == 0:
		return nil, fmt.Errorf("%.40q is no guide fragment", e.Tag)
	case f.ID == "":
		return f, ErrNoID
	}

	return f, nil
}

// Time reads NTP seconds. One vendor sends Unix seconds, which as NTP would lie
// after 2068: for our times the two cannot be confused.
func Time(seconds uint32) time.Time {
	if seconds >= 1<<30 && seconds < ntp.Seconds(time.Unix(0, 0)) {
		return time.Unix(int64(seconds), 0).UTC()
	}

	return ntp.FromSeconds(seconds)
}

// extensions returns the elements with a name from wherever stations put such elements: inside the ATSC extension,
// beside the extension or above.
func extensions(e xmldoc.Element, name string) []xmldoc.Element {
	private := e.First("PrivateExt")
	return slices.Concat(private.First("ATSC3ServiceExtension").All(name), private.All(name), e.All(name))
}

func firstExtension(e xmldoc.Element, name string) string {
	for _, found := range extensions(e, name) {
		return found.Content()
	}

	return ""
}

func parseDetails(e xmldoc.Element) Details {
	d := Details{
		Names:        e.Texts("Name"),
		Descriptions: e.Texts("Description"),
		Ratings:      rating.ParseAll(e),
		Icons:        parseImages(slices.Concat(extensions(e, "Icon"), extensions(e, "ContentIcon"))),
		Capabilities: firstExtension(e, "Capabilities"),
		Features:     firstExtension(e, "Features"),
		Previews: xmldoc.Map(extensions(e, "Preview"), func(p xmldoc.Element) Preview {
			return Preview{
				Usage:        cmp.Or(p.Get("usage"), "promo"),
				Descriptions: p.Texts("Description"),
				Icons:        parseImages(p.All("PreviewIcon")),
				Contents:     parseImages(p.All("PreviewContent")),
			}
		}),
	}

	d.AudioLanguages = xmldoc.Map(e.All("AudioLanguage"), languageOf)
	d.TextLanguages = xmldoc.Map(e.All("TextLanguage"), languageOf)
	d.Released = releaseDate.FindString(firstExtension(e, "ReleaseDate"))
	if length, _ := xmldoc.ParseDuration(e.First("Length").Content()); length > 0 {
		d.LengthSeconds = int(min(length.Seconds(), math.MaxInt32))
	}

	for _, genre := range e.All("Genre") {
		name := cmp.Or(GenreName(genre.Get("href")), genre.Content())
		if name != "" && !slices.Contains(d.Genres, name) {
			d.Genres = append(d.Genres, name)
		}
	}

	for _, components := range extensions(e, "Components") {
		for _, kind := range [][2]string{{"Video", "video"}, {"Audio", "audio"}, {"CC", "captions"}, {"App", "app"}} {
			for _, c := range components.All(kind[0] + "Component") {
				d.Components = append(d.Components, Component{
					Kind:     kind[1],
					Role:     c.Content(),
					Language: c.Get("language"),
				})
			}
		}
	}

	return d
}

func languageOf(e xmldoc.Element) string { return cmp.Or(e.Get("languageSDPTag"), e.Content()) }

func parseImages(elements []xmldoc.Element) (images []Image) {
	for _, e := range elements {
		if e.Content() != "" {
			images = append(images, Image{
				URL:    e.Content(),
				Type:   e.Get("MIMEType"),
				Width:  xmldoc.Uint[uint32](e, "width"),
				Height: xmldoc.Uint[uint32](e, "height"),
			})
		}
	}

	return images
}
