package area

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const maxHomePlaces = 64

// ErrNoSuchCounty reports a code that is well formed, and that no county on our list has.
var ErrNoSuchCounty = errors.New("there is no county")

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

// ParseHome reads places separated by semicolons: "Clark County, Nevada", "fips:032003", "sgc:3506008",
// "36.17,-115.14" or "36.17°N 115.14°W".
func ParseHome(text string) (Home, error) {
	var h Home
	places := strings.Split(typographical.Replace(text), ";")
	if len(places) > maxHomePlaces {
		return Home{}, fmt.Errorf("that is %d places, and a home may have %d", len(places), maxHomePlaces)
	}

	for _, place := range places {
		words := strings.Fields(strings.Trim(place, "\ufeff\u200b"))
		if len(words) == 0 {
			continue
		}

		if err := h.add(strings.Join(words, " ")); err != nil {
			return Home{}, err
		}
	}

	return h, nil
}

// add reads one place.
func (h *Home) add(place string) error {
	if p, isPoint := parsePosition(place); isPoint {
		h.points = append(h.points, p)
		return nil
	}

	match := codeSyntax.FindStringSubmatch(place)
	if match == nil {
		return h.addNamed(place)
	}

	scheme := strings.ToLower(match[1])
	digits := match[2]
	isSGC := (scheme == "sgc" && len(digits) <= 7) || (scheme == "" && len(digits) == 7)
	// Five bare digits are more likely a ZIP code, which would silently hide alerts.
	isFIPS := scheme != "sgc" && (len(digits) == 6 || (scheme != "" && len(digits) == 5))
	switch {
	case isSGC && provinceOf(digits).name != "":
		h.sgc = append(h.sgc, digits)
	case !isFIPS || stateOf(digits).name == "":
		return notAPlace(place)
	case fipsName(sixDigits(digits)) == "":
		return fmt.Errorf("%.80q is not a place: %w %s in %s. Type the name of your county instead",
			place, ErrNoSuchCounty, sixDigits(digits)[3:], stateOf(digits).name)
	default:
		h.fips = append(h.fips, sixDigits(digits))
	}

	return nil
}

// addNamed reads the name of a county, which must not be open to doubt.
func (h *Home) addNamed(place string) error {
	counties := countiesNamed(place)
	switch {
	case len(counties) == 0 || strings.ContainsAny(place, "0123456789"):
		return notAPlace(place)
	case len(counties) > 1:
		return fmt.Errorf("%.80q could be %d places: write which, like %q or %q",
			place, len(counties), counties[0].Name, counties[1].Name)
	case !endsInState(place, stateOf(counties[0].Code)):
		// Many towns and some states share a name with a county elsewhere.
		return fmt.Errorf("%.80q lacks its state: if you mean that county, write %q", place, counties[0].Name)
	}

	h.fips = append(h.fips, counties[0].Code)

	return nil
}

func notAPlace(place string) error {
	return fmt.Errorf("%.80q is not a place that the gateway knows. Write your county, not your town or ZIP code, "+
		`like "Clark County, Nevada" or fips:032003. A Canadian area is written like sgc:3506008, and a position `+
		"like 36.17,-115.14", place)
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
		places = append(places, fipsName(code))
	}

	for _, code := range h.sgc {
		places = append(places, describeSGC(code))
	}

	for _, p := range h.points {
		places = append(places, p.String())
	}

	return cmp.Or(strings.Join(places, "; "), "anywhere")
}
