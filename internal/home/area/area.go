// Package area decides whether an alert is about the viewer's home (A/331 §6.5).
package area

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

var (
	codeSyntax  = regexp.MustCompile(`(?i)^(fips|same|sgc)?[:= ]*([0-9]+)$`)
	pointSyntax = regexp.MustCompile(`^\(?([-+]?[0-9]+(?:\.[0-9]+)?)°? *[, ] *([-+]?[0-9]+(?:\.[0-9]+)?)°?\)?$`)
)

// Home is where the viewer lives, in the notations that they gave. The zero value is anywhere.
type Home struct {
	fips, sgc []string
	points    []point
}

type point struct{ latitude, longitude float64 }

// ParseHome reads places separated by semicolons: "fips:032003", "sgc:3506008" or "36.17,-115.14".
func ParseHome(text string) (Home, error) {
	var h Home
	for place := range strings.SplitSeq(strings.ReplaceAll(text, "−", "-"), ";") {
		words := strings.Fields(strings.Trim(place, "\ufeff\u200b"))
		place = strings.Join(words, " ")
		if place != "" && !h.add(place) {
			return Home{}, fmt.Errorf("%q is not a place: write a county as fips:032003, "+
				"a Canadian area as sgc:3506008, or latitude and longitude as 36.17,-115.14", place)
		}
	}

	return h, nil
}

// add reads one place, and reports whether it is one.
func (h *Home) add(place string) bool {
	if p, isPoint := parsePoint(place); isPoint {
		h.points = append(h.points, p)
		return true
	}

	match := codeSyntax.FindStringSubmatch(place)
	if match == nil {
		return false
	}

	scheme := strings.ToLower(match[1])
	digits := match[2]
	switch {
	case scheme == "sgc" && len(digits) <= 7, scheme == "" && len(digits) == 7:
		h.sgc = append(h.sgc, digits)
	// Five bare digits are more likely a ZIP code, which would silently hide alerts.
	case len(digits) == 6, scheme != "" && len(digits) == 5:
		h.fips = append(h.fips, sixDigits(digits))
	default:
		return false
	}

	return true
}

func sixDigits(code string) string { return strings.Repeat("0", max(0, 6-len(code))) + code }

func parsePoint(text string) (p point, ok bool) {
	parts := pointSyntax.FindStringSubmatch(text)
	if parts == nil {
		return p, false
	}

	p.latitude, _ = strconv.ParseFloat(parts[1], 64)
	p.longitude, _ = strconv.ParseFloat(parts[2], 64)
	return p, math.Abs(p.latitude) <= 90 && math.Abs(p.longitude) <= 180
}

// IsWithin reports whether the home lies in any of an alert's locations. If none of them can be compared
// with the home, it reports true.
func (h *Home) IsWithin(locations []aeat.Location) bool {
	judged := false
	for _, l := range locations {
		inside, known := h.locatedIn(l)
		if inside && known {
			return true
		}

		judged = judged || known
	}

	return !judged
}

// locatedIn reports whether the home lies in a location, and whether the two could be compared at all.
func (h *Home) locatedIn(l aeat.Location) (inside, known bool) {
	codes := strings.FieldsFunc(l.Value, func(r rune) bool { return r < '0' || r > '9' })
	switch strings.ToLower(l.Type) {
	case "fips":
		return anyPair(codes, h.fips, fipsOverlap), len(h.fips) > 0 && len(codes) > 0
	case "sgc":
		return anyPair(codes, h.sgc, sgcOverlap), len(h.sgc) > 0 && len(codes) > 0
	case "polygon":
		corners, valid := parsePolygon(l.Value)
		return valid &&
			slices.ContainsFunc(h.points, func(p point) bool {
				return p.inPolygon(corners)
			}), valid && len(h.points) > 0

	case "circle":
		centre, radius, valid := parseCircle(l.Value)
		return slices.ContainsFunc(h.points, func(p point) bool {
			return p.kilometresTo(centre) <= radius
		}), valid && len(h.points) > 0
	}

	return false, false
}

func anyPair(areas, homes []string, overlap func(area, home string) bool) bool {
	return slices.ContainsFunc(areas, func(area string) bool {
		return slices.ContainsFunc(homes, func(home string) bool { return overlap(area, home) })
	})
}

// fipsOverlap compares PSSCCC codes, in which zeros stand for a whole county, state or country.
func fipsOverlap(area, home string) bool {
	area = sixDigits(area)
	if area == "000000" || area == "999999" {
		return true
	}

	wholeState := area[3:] == "000" || home[3:] == "000"
	samePart := area[0] == home[0] || area[0] == '0' || home[0] == '0'
	return area[1:3] == home[1:3] && (wholeState || (area[3:] == home[3:] && samePart))
}

func sgcOverlap(area, home string) bool {
	return area == "00" || area == "9999" || strings.HasPrefix(home, area) || strings.HasPrefix(area, home)
}

func parsePolygon(text string) (corners []point, valid bool) {
	for pair := range strings.FieldsSeq(strings.ReplaceAll(text, ", ", ",")) {
		corner, ok := parsePoint(pair)
		if !ok {
			return nil, false
		}

		corners = append(corners, corner)
	}

	return corners, len(corners) >= 3
}

func parseCircle(text string) (centre point, kilometres float64, valid bool) {
	const mile = 1.609344
	pair, radius, _ := strings.Cut(strings.ReplaceAll(text, ", ", ","), " ")
	centre, valid = parsePoint(pair)
	kilometres, err := strconv.ParseFloat(strings.Trim(radius, "km "), 64)
	if strings.HasSuffix(radius, "m") && !strings.HasSuffix(radius, "km") {
		kilometres *= mile
	}

	return centre, kilometres, valid && err == nil
}

// inPolygon counts the polygon's edges to the east of the point. Longitudes go the short way round, for
// the Aleutians.
func (p point) inPolygon(corners []point) (inside bool) {
	east := func(q point) float64 { return math.Remainder(q.longitude-corners[0].longitude, 360) }
	for i, a := range corners {
		b := corners[(i+1)%len(corners)]
		if a.latitude > p.latitude != (b.latitude > p.latitude) &&
			east(p) < east(a)+(east(b)-east(a))*(p.latitude-a.latitude)/(b.latitude-a.latitude) {
			inside = !inside
		}
	}

	return inside
}

func (p point) kilometresTo(q point) float64 {
	const (
		earthRadius = 6371
		radian      = math.Pi / 180
	)

	north := math.Sin((q.latitude - p.latitude) * radian / 2)
	east := math.Sin((q.longitude - p.longitude) * radian / 2)
	return 2 * earthRadius * math.Asin(math.Sqrt(
		north*north+math.Cos(p.latitude*radian)*math.Cos(q.latitude*radian)*east*east,
	))
}
