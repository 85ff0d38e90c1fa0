package area

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var (
	codeSyntax = regexp.MustCompile(`(?i)^(fips|same|sgc)?[:= ]*([0-9]+)$`)
	// An angle has degrees, perhaps with minutes and seconds, and a sign or a letter before or after it.
	angle          = `([NSEW]?) ?([-+]?[0-9]+(?:\.[0-9]+)?) ?°? ?(?:([0-9.]+) ?' ?)?(?:([0-9.]+) ?" ?)?([NSEW]?)`
	positionSyntax = regexp.MustCompile(`^\(?` + angle + `(?: ?, ?| )` + angle + `\)?$`)
	typographical  = strings.NewReplacer("−", "-", "–", "-", "º", "°", "˚", "°", "′", "'", "’", "'", "″", `"`, "”", `"`)
)

// Home is where the viewer lives, in the notations that they gave. The zero value is anywhere.
type Home struct {
	fips, sgc []string
	points    []point
}

// ParseHome reads places separated by semicolons: "fips:032003", "sgc:3506008", "36.17,-115.14" or "36.17°N 115.14°W".
func ParseHome(text string) (Home, error) {
	var h Home
	for place := range strings.SplitSeq(typographical.Replace(text), ";") {
		words := strings.Fields(strings.Trim(place, "\ufeff\u200b"))
		place = strings.Join(words, " ")
		if place != "" && !h.add(place) {
			return Home{}, fmt.Errorf(
				"%q is not a place: write a county as fips:032003, which is 0, its state's code and "+
					"its own, a Canadian area as sgc:3506008, or latitude and longitude as 36.17,-115.14",
				place,
			)
		}
	}

	return h, nil
}

// add reads one place, and reports whether it is one.
func (h *Home) add(place string) bool {
	if p, isPoint := parsePosition(place); isPoint {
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
		return provinceOf(digits).name != ""
	// Five bare digits are more likely a ZIP code, which would silently hide alerts.
	case len(digits) == 6, scheme != "" && len(digits) == 5:
		h.fips = append(h.fips, sixDigits(digits))
		return stateOf(digits).name != ""
	}

	return false
}

// parsePosition reads a latitude and a longitude. With letters they may come in either order.
func parsePosition(text string) (p point, ok bool) {
	parts := positionSyntax.FindStringSubmatch(strings.ToUpper(text))
	if parts == nil {
		return p, false
	}

	first, second := parts[1:6], parts[6:11]
	if first[0] != "" && first[4] != "" && second[0]+second[4] == "" { // as in "N36 W115"
		first[4], second[0] = "", first[4]
	}

	if strings.ContainsAny(first[0]+first[4], "EW") {
		first, second = second, first
	}

	p = point{latitude: degreesOf(first), longitude: degreesOf(second)}
	isMixedUp := strings.ContainsAny(first[0]+first[4], "EW") || strings.ContainsAny(second[0]+second[4], "NS")

	return p, p.isValid() && !isMixedUp
}

// degreesOf takes the groups of an angle.
func degreesOf(groups []string) (degrees float64) {
	for i, unit := range []float64{1, 60, 3600} {
		value, _ := strconv.ParseFloat(groups[1+i], 64) // an absent part counts as 0
		degrees += math.Abs(value) / unit
	}

	if strings.ContainsAny(groups[0]+groups[1]+groups[4], "-SW") {
		return -degrees
	}

	return degrees
}

// String says what was understood, so that a slip can be seen.
func (h *Home) String() string {
	var places []string
	for _, code := range h.fips {
		places = append(places, fmt.Sprintf("county %s of %s", code[3:], stateOf(code).name))
	}

	for _, code := range h.sgc {
		places = append(places, fmt.Sprintf("area %s in %s", code, provinceOf(code).name))
	}

	for _, p := range h.points {
		places = append(places, sideOf(p.latitude, "north", "south")+", "+sideOf(p.longitude, "east", "west"))
	}

	return cmp.Or(strings.Join(places, "; "), "anywhere")
}

func sideOf(degrees float64, positive, negative string) string {
	if degrees < 0 {
		return fmt.Sprintf("%.2f° %s", -degrees, negative)
	}

	return fmt.Sprintf("%.2f° %s", degrees, positive)
}
