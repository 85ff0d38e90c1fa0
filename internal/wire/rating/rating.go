// Package rating reads the content advisory ratings that the guide and the MMTP
// USBD share (A/332 §5.2.2.1.2, A/331 §7.3).
package rating

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Rating is one rating, from a Rating Region Table if it has a Region and else of a Scheme.
type Rating struct {
	Region      uint8       `json:"region,omitempty"`
	Scheme      string      `json:"scheme,omitempty"`
	Description string      `json:"description"`
	Dimensions  []Dimension `json:"dimensions,omitempty"`
}

// Dimension is a rating's value in one dimension of its region's table.
type Dimension struct {
	Index uint8  `json:"index"`
	Value string `json:"value"`
}

// ParseAll reads the ratings among an element's children.
func ParseAll(parent xmldoc.Element) []Rating {
	return slices.Concat(
		xmldoc.Map(slices.Concat(parent.All("ContentAdvisoryRatings"), parent.All("ContentAdvisoryRating")),
			parseAdvisory),
		xmldoc.Map(parent.All("ParentalRating"), func(e xmldoc.Element) Rating {
			return Rating{Scheme: e.Get("ratingSystem"), Description: cmp.Or(e.Get("ratingValueName"), e.Content())}
		}),
		xmldoc.Map(parent.All("OtherRatings"), func(e xmldoc.Element) Rating {
			return Rating{
				Scheme:      e.Get("ratingScheme"),
				Description: cmp.Or(e.First("RatingInformationString").Content(), e.First("RatingString").Content()),
			}
		}))
}

func parseAdvisory(e xmldoc.Element) Rating {
	region, _ := xmldoc.ParseUint[uint8](e.First("RegionIdentifier").Content())
	description := e.First("RatingDescription")
	r := Rating{Region: cmp.Or(region, 1), Description: cmp.Or(description.Content(), description.Get("text"))}
	var values []string
	for _, rated := range e.All("RatingDimVal") {
		index, _ := xmldoc.ParseUint[uint8](rated.First("RatingDimension").Content())
		value := rated.First("RatingValueString").Content()
		r.Dimensions = append(r.Dimensions, Dimension{Index: index, Value: value})
		values = append(values, value)
	}

	r.Description = cmp.Or(r.Description, strings.Join(values, "-"))
	return r
}

// Descriptor returns the rating as an MPD has it (A/331 §7.3.1).
func (r Rating) Descriptor() mpd.Descriptor {
	if r.Region == 0 {
		return mpd.Descriptor{Scheme: r.Scheme, Value: r.Description}
	}

	if r.Description == "" { // exempt
		return mpd.Descriptor{Scheme: mpd.RatingScheme}
	}

	unquoted := strings.NewReplacer(`'`, "", `"`, "").Replace
	value := fmt.Appendf(nil, "%d,'%s',", r.Region, unquoted(r.Description))
	for _, d := range r.Dimensions {
		value = fmt.Appendf(value, "{%d '%s'}", d.Index, unquoted(d.Value))
	}

	return mpd.Descriptor{Scheme: mpd.RatingScheme, Value: string(value)}
}
