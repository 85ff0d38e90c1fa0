package area

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
)

//go:embed counties.txt
var countyList string

// countyNames is indexed by the five digits of a state and a county (FIPS 6-4).
var countyNames = sync.OnceValue(func() map[string]string {
	names := map[string]string{}
	for line := range strings.Lines(countyList) {
		code, name, _ := strings.Cut(strings.TrimSpace(line), " ")
		if code != "#" {
			names[code] = name
		}
	}

	return names
})

// formerCounty is one whose code the Census Bureau has withdrawn. Stations and lists go on using those for years.
type formerCounty struct {
	name       string
	successors []string
}

var formerCounties = map[string]formerCounty{
	"02201": {"Prince of Wales-Outer Ketchikan Census Area", []string{"02130", "02198", "02275"}},
	"02232": {"Skagway-Hoonah-Angoon Census Area", []string{"02105", "02230"}},
	"02261": {"Valdez-Cordova Census Area", []string{"02063", "02066"}},
	"02270": {"Wade Hampton Census Area", []string{"02158"}},
	"02280": {"Wrangell-Petersburg Census Area", []string{"02195", "02275"}},
	"12025": {"Dade County", []string{"12086"}},
	"46113": {"Shannon County", []string{"46102"}},
	"51515": {"Bedford city", []string{"51019"}},
	"51560": {"Clifton Forge city", []string{"51005"}},
}

// countyParts is indexed by the P of a PSSCCC code (47 CFR 11.31(c)).
var countyParts = map[byte]string{
	'1': "northwest", '2': "north", '3': "northeast",
	'4': "west", '5': "middle", '6': "east",
	'7': "southwest", '8': "south", '9': "southeast",
}

// countyName returns the name of a county of today or of the past, or "" if there is none with those five digits.
func countyName(code string) string {
	if former, isFormer := formerCounties[code]; isFormer {
		return former.name
	}

	return countyNames()[code]
}

// fipsName returns the place that a PSSCCC code stands for, or "" if there is none.
func fipsName(code string) string {
	state := stateOf(code)
	county := countyName(code[1:])
	switch {
	case state.name == "":
		return ""
	case code[3:] == "000":
		return "all of " + state.name
	case county == "":
		return ""
	case strings.HasSuffix(state.name, county): // the District of Columbia and Guam
		return county
	case code[0] != '0':
		return "the " + countyParts[code[0]] + " of " + county + ", " + state.name
	}

	return county + ", " + state.bareName()
}

// mayShareLand reports whether two different counties of one state may overlap, by their five digits.
func mayShareLand(a, b string) bool {
	switch {
	case countyName(a) == "" || countyName(b) == "":
		// A code that is newer than our list has replaced some county, and it may be this one.
		return true
	case isPlanningRegion(a) != isPlanningRegion(b):
		// Connecticut's regions cut across its counties.
		return true
	}

	return slices.Contains(formerCounties[a].successors, b) || slices.Contains(formerCounties[b].successors, a)
}

func isPlanningRegion(code string) bool { return strings.HasPrefix(code, "091") }
