// Package area decides whether an alert is about the viewer's home (A/331 §6.5).
package area

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

// mistypedDistance is in kilometres. No station alerts so far from its viewers, so the home is then wrong.
const mistypedDistance = 1500

var pointSyntax = regexp.MustCompile(`^([-+]?[0-9]+(?:\.[0-9]+)?),([-+]?[0-9]+(?:\.[0-9]+)?)$`)

type point struct{ latitude, longitude float64 }

func (p point) isValid() bool { return math.Abs(p.latitude) <= 90 && math.Abs(p.longitude) <= 180 }

func stateOf(fips string) state { return states[sixDigits(fips)[1:3]] }

func provinceOf(sgc string) state { return provinces[sgc[:min(2, len(sgc))]] }

func sixDigits(code string) string { return strings.Repeat("0", max(0, 6-len(code))) + code }

func parsePoint(text string) (p point, ok bool) {
	parts := pointSyntax.FindStringSubmatch(text)
	if parts == nil {
		return p, false
	}

	p.latitude, _ = strconv.ParseFloat(parts[1], 64)
	p.longitude, _ = strconv.ParseFloat(parts[2], 64)
	return p, p.isValid()
}

// IsWithin reports whether the home may lie in an alert's locations. The answer is false only for a home that is surely
// outside every location.
func (h *Home) IsWithin(locations []aeat.Location) bool {
	return len(locations) == 0 || slices.ContainsFunc(locations, h.mayLieIn)
}

// mayLieIn also reports true for a location that cannot be compared with the home (A/331 §6.5).
func (h *Home) mayLieIn(l aeat.Location) bool {
	codes := codesOf(l)
	switch strings.ToLower(l.Type) {
	case "fips":
		return mayOverlap(codes, h.fips, fipsOverlap, stateOf)
	case "sgc":
		return mayOverlap(codes, h.sgc, sgcOverlap, provinceOf)
	case "polygon":
		corners, valid := parsePolygon(l.Value)
		return !valid || h.hasPoint(func(p point) bool {
			isNear := func(corner point) bool { return p.kilometresTo(corner) <= mistypedDistance }
			return p.inPolygon(corners) || !slices.ContainsFunc(corners, isNear)
		})

	case "circle":
		centre, radius, valid := parseCircle(l.Value)
		return !valid || h.hasPoint(func(p point) bool {
			return p.kilometresTo(centre) <= radius || p.kilometresTo(centre) > radius+mistypedDistance
		})
	}

	return true
}

func codesOf(l aeat.Location) []string {
	return strings.FieldsFunc(l.Value, func(r rune) bool { return r < '0' || r > '9' })
}

// hasPoint reports whether a point of the home matches, or the home has none to compare.
func (h *Home) hasPoint(matches func(point) bool) bool {
	return len(h.points) == 0 || slices.ContainsFunc(h.points, matches)
}

func mayOverlap(areas, homes []string, overlap func(area, home string) bool, regionOf func(string) state) bool {
	isFar := func(area, home string) bool {
		return regionOf(area).name != "" && regionOf(area).middle.kilometresTo(regionOf(home).middle) > mistypedDistance
	}

	return len(areas) == 0 || len(homes) == 0 || anyPair(areas, homes, overlap) || anyPair(areas, homes, isFar)
}

func anyPair(areas, homes []string, overlap func(area, home string) bool) bool {
	return slices.ContainsFunc(areas, func(area string) bool {
		return slices.ContainsFunc(homes, func(home string) bool { return overlap(area, home) })
	})
}

// fipsOverlap compares PSSCCC codes, in which zeros stand for a whole county, state or country.
func fipsOverlap(area, home string) bool {
	area = sixDigits(area)
	if area == "000000" || area == "999999" || len(area) > 6 {
		return true
	}

	switch {
	case area[1:3] != home[1:3]: // another state
		return false
	case area[3:] == "000" || home[3:] == "000": // a whole state
		return true
	case area[1:] == home[1:]: // the same county, or a part of it
		return area[0] == home[0] || area[0] == '0' || home[0] == '0'
	}

	return mayShareLand(area[1:], home[1:])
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

	return centre, kilometres, valid && err == nil && kilometres > 0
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
