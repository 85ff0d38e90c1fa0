// Package xmltv writes the guide for media servers.
package xmltv

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const timeLayout = "20060102150405 -0700"

// ChannelID returns a channel's id in XMLTV's dotted form.
func ChannelID(id string) string { return id + ".atsc3gw" }

// Listing is a channel with its airings, which may be none.
type Listing struct {
	*guide.Channel
	// GuideNumbers holds its numbers in the lineups, by which media servers find it here.
	GuideNumbers []string
	Airings      iter.Seq[guide.Airing]
}

// Write writes some channels. locate returns where an image of a broadcast is served, or "".
func Write(w io.Writer, channels []Listing, locate func(bsid uint16, url string) string) error {
	tv := xmldoc.NewStream(w, `<!DOCTYPE tv SYSTEM "xmltv.dtd">`+"\n")
	tv.Open(xmldoc.New("tv", "").Set("generator-info-name", "atsc3gw"))
	addIcons := func(parent xmldoc.Element, bsid uint16, icons []sg.Image) {
		for _, icon := range icons {
			if src := locate(bsid, icon.URL); src != "" {
				parent.Add("icon").Set("src", src).SetIf("width", icon.Width).SetIf("height", icon.Height)
			}
		}
	}

	for _, c := range channels {
		e := xmldoc.New("channel", "").Set("id", ChannelID(c.ID))
		numbers := c.GuideNumbers
		if numbers == nil {
			numbers = []string{c.Number()}
		}

		title := cmp.Or(strings.TrimSpace(c.Number()+" "+c.Name), c.ID)
		for _, name := range slices.Concat([]string{title, numbers[0], c.Name}, numbers[1:]) {
			addTexts(e, "display-name", xmldoc.Text{Text: name})
		}

		addIcons(e, c.BSID, c.Icons)
		tv.Add(e)
	}

	for _, c := range channels {
		for a := range c.Airings {
			e := xmldoc.New("programme", "").
				Set("start", a.Start.UTC().Format(timeLayout)).
				Set("stop", a.End.UTC().Format(timeLayout)).
				Set("channel", ChannelID(a.Channel.ID))

			addTexts(e, "title", a.Names...)
			if !e.First("title").Exists() {
				e.AddText("title", "No information")
			}

			addTexts(e, "desc", a.Descriptions...)
			addTexts(e, "date", xmldoc.Text{Text: strings.ReplaceAll(a.Released, "-", "")})
			for _, genre := range a.Genres {
				addTexts(e, "category", xmldoc.Text{Language: "en", Text: genre})
			}

			if len(a.AudioLanguages) > 0 {
				addTexts(e, "language", xmldoc.Text{Text: a.AudioLanguages[0]})
			}

			if a.LengthSeconds > 0 {
				e.AddText("length", strconv.Itoa(a.LengthSeconds)).Set("units", "seconds")
			}

			addIcons(e, a.BSID, a.Icons)
			addEpisodeNumbers(e, &a)
			addAdvisories(e, &a)
			tv.Add(e)
			if tv.Err() != nil {
				return tv.Err()
			}
		}
	}

	return tv.Close()
}

// addTexts adds an element for each text, without the control characters and misplaced marks that
// XMLTV's readers refuse.
func addTexts(parent xmldoc.Element, name string, texts ...xmldoc.Text) {
	for _, text := range texts {
		plain := strings.FieldsFunc(text.Text, func(r rune) bool {
			return unicode.IsControl(r) || r == unicode.ReplacementChar || r == '\ufeff'
		})
		if joined := strings.TrimSpace(strings.Join(plain, " ")); joined != "" {
			parent.AddText(name, joined).SetIf("lang", text.Language)
		}
	}
}

func addAdvisories(e xmldoc.Element, a *guide.Airing) {
	for _, c := range a.Components {
		if c.Kind == "captions" {
			addTexts(e.Add("subtitles").Set("type", "teletext"), "language", xmldoc.Text{Text: c.Language})
		}
	}

	for _, r := range a.Ratings {
		if system, value := ratingOf(r); value != "" {
			e.Add("rating").SetIf("system", system).AddText("value", value)
		}
	}
}

// ratingOf returns a rating's system and value for XMLTV. Of a US rating it gives the age alone, which
// is all that media servers know.
func ratingOf(r rating.Rating) (system, value string) {
	const (
		unitedStates   = 1
		entireAudience = 0
		children       = 5
		motionPictures = 7
	)

	if r.Region == 0 && strings.HasPrefix(r.Description, "TV-") {
		return "VCHIP", r.Description
	}

	if r.Region == 0 {
		return r.Scheme, r.Description
	}

	for _, d := range r.Dimensions {
		switch {
		case r.Region != unitedStates:
		case d.Index == entireAudience, d.Index == children:
			return "VCHIP", d.Value
		case d.Index == motionPictures:
			return "MPAA", d.Value
		}
	}

	return fmt.Sprint("RRT ", r.Region), r.Label()
}
