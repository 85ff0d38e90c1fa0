package area

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

const (
	// maxNamedPlaces is more than the 31 codes that an EAS message can have (47 CFR 11.31(c)).
	maxNamedPlaces = 40
	coverageArea   = "the station's whole area"
)

// Describe names an alert's locations for a viewer, each once.
func Describe(locations []aeat.Location) []string {
	places := []string{}
	for _, location := range locations {
		for _, name := range namesOf(location) {
			if len(places) == maxNamedPlaces {
				return append(places, "other places")
			}

			if !slices.Contains(places, name) {
				places = append(places, name)
			}
		}
	}

	return places
}

func namesOf(location aeat.Location) (names []string) {
	switch strings.ToLower(location.Type) {
	case "fips":
		for _, code := range codesOf(location) {
			names = append(names, describeFIPS(sixDigits(code)))
		}

	case "sgc":
		for _, code := range codesOf(location) {
			names = append(names, describeSGC(code))
		}

	case "polygon":
		if corners, valid := parsePolygon(location.Value); valid {
			names = append(names, "an area around "+middleOf(corners).String())
		}

	case "circle":
		if centre, kilometres, valid := parseCircle(location.Value); valid {
			names = append(names, fmt.Sprintf("%.0f km around %s", kilometres, centre))
		}
	}

	return names
}

// middleOf returns the middle of the box around some corners. Longitudes go the short way round, for the Aleutians.
func middleOf(corners []point) point {
	south := corners[0].latitude
	north := south
	var west, east float64
	for _, corner := range corners {
		offset := math.Remainder(corner.longitude-corners[0].longitude, 360)
		south = min(south, corner.latitude)
		north = max(north, corner.latitude)
		west = min(west, offset)
		east = max(east, offset)
	}

	return point{latitude: (south + north) / 2, longitude: math.Remainder(corners[0].longitude+(west+east)/2, 360)}
}

// describeFIPS also knows the two special codes of A/331 §6.5.
func describeFIPS(code string) string {
	switch {
	case code == "000000":
		return "all of the United States"
	case code == "999999":
		return coverageArea
	case len(code) > 6 || stateOf(code).name == "":
		return fmt.Sprintf("area %.12s", code)
	}

	return cmp.Or(fipsName(code), fmt.Sprintf("county %s of %s", code[3:], stateOf(code).name))
}

func describeSGC(code string) string {
	province := provinceOf(code).name
	switch {
	case code == "00":
		return "all of Canada"
	case code == "9999":
		return coverageArea
	case province == "":
		return fmt.Sprintf("area %.12s", code)
	case len(code) == 2:
		return "all of " + province
	}

	return fmt.Sprintf("area %.12s in %s", code, province)
}

func (p point) String() string {
	return sideOf(p.latitude, "north", "south") + ", " + sideOf(p.longitude, "east", "west")
}

func sideOf(degrees float64, positive, negative string) string {
	if degrees < 0 {
		return fmt.Sprintf("%.2f° %s", -degrees, negative)
	}

	return fmt.Sprintf("%.2f° %s", degrees, positive)
}
