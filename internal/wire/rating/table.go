package rating

import (
	"cmp"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Table is a Rating Region Table (A/331 Annex F).
type Table struct {
	Region     uint8         `json:"region"`
	Names      []xmldoc.Text `json:"names,omitempty"`
	Dimensions []Scale       `json:"dimensions,omitempty"`
}

// Scale is one dimension of a table.
type Scale struct {
	Titles    []xmldoc.Text `json:"titles,omitempty"`
	Graduated bool          `json:"graduated"`
	Levels    []Level       `json:"levels,omitempty"`
}

// Level is one rating on a scale.
type Level struct {
	Value         uint8         `json:"value"`
	Abbreviations []xmldoc.Text `json:"abbreviations,omitempty"`
	Names         []xmldoc.Text `json:"names,omitempty"`
}

// ParseTables reads the RRT table of LLS.
func ParseTables(data []byte) ([]Table, error) {
	root, err := xmldoc.ParseAs(data, "RatingRegionTables")
	return xmldoc.Map(root.All("RatingRegionTable"), func(t xmldoc.Element) Table {
		return Table{
			Region:     xmldoc.Uint[uint8](t, "regionIdentifier"),
			Names:      t.Texts("RegionIdText"),
			Dimensions: xmldoc.Map(t.All("Dimension"), parseScale),
		}
	}), err
}

func parseScale(e xmldoc.Element) Scale {
	return Scale{
		Titles:    e.Texts("DimensionTitle"),
		Graduated: e.Bool("dimensionGraduated"),
		Levels: xmldoc.Map(e.All("Rating"), func(r xmldoc.Element) Level {
			return Level{
				Value:         xmldoc.Uint[uint8](r, "ratingValue"),
				Abbreviations: r.Texts("RatingValueAbbrev"),
				Names:         r.Texts("RatingValueString"),
			}
		}),
	}
}

// Label returns the rating as viewers know it, like "TV-14-D-L". The description
// is no good for that: stations put the name of the system there.
func (r Rating) Label() string {
	dimensions := slices.Clone(r.Dimensions)
	slices.SortStableFunc(dimensions, func(a, b Dimension) int { return cmp.Compare(a.Index, b.Index) })

	var values []string
	for _, d := range dimensions {
		values = append(values, d.Value)
	}

	return cmp.Or(strings.Join(values, "-"), r.Description)
}
