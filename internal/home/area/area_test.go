package area

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

func TestIsWithin(t *testing.T) {
	for _, c := range []struct {
		home, locations string
		want            bool
	}{
		{"", "FIPS=032003", true},
		{"fips:032003", "", true},
		{" FIPS 32003 ", "FIPS=032017,032003", true},
		{"032003", "FIPS=032000", true},
		{"132003", "FIPS=232003", false},
		{"132003", "FIPS=032003", true},
		{"032003", "FIPS=006003", false},
		{"032003", "FIPS=999999", true},
		{"032003", "polygon=0,0 0,1 1,1", true},
		{"032003", "FIPS=006003|polygon=0,0 0,1 1,1", true},
		{"36.17,-115.14", "FIPS=032003|circle=39.5,-119.8 20km", true},
		{"36.17, 115.14", "polygon=36,-116 37,-116 37,-114", true},
		{"036061", "FIPS=032003", true},
		{"Clark County, Nevada", "FIPS=032003", true},
		{"Clark County, Nevada", "FIPS=032031", false},
		{"032003", "FIPS=032030", true}, // no county has that code today, and one may tomorrow
		{"046102", "FIPS=046113", true},
		{"046113", "FIPS=046102", true},
		{"002063", "FIPS=002261", true},
		{"002063", "FIPS=002066", false},
		{"009110", "FIPS=009003", true},
		{"009001", "FIPS=009003", false},
		{"sgc:3506008", "SGC=35", true},
		{"3506008", "SGC=3507", false},
		{"0.2, 0.8", "polygon=0,0 0,1 1,1 0,0", true},
		{"0.8,0.2", "polygon=0,0 0,1 1,1 0,0", false},
		{"51,−179.5", "polygon=50,179 52,179 52,-179 50,-179", true},
		{"006003; 36.17,-115.14", "FIPS=032003|circle=36.3,-115.14 10m", true},
		{"36.17,-115.14", "circle=36.3,-115.14 10km", false},
		{"36.17,-115.14", "circle=nonsense", true},
	} {
		home, err := ParseHome(c.home)
		require.NoError(t, err)
		var locations []aeat.Location
		for location := range strings.SplitSeq(c.locations, "|") {
			kind, value, _ := strings.Cut(location, "=")
			locations = append(locations, aeat.Location{Type: kind, Value: value})
		}

		require.Equal(t, c.want, home.IsWithin(locations), c)
	}

	for typed, want := range map[string]string{
		"":                        "anywhere",
		"fips:32003; sgc:3506008": "Clark County, Nevada; area 3506008 in Ontario",
		"36.17° N, 115.14° W":     "36.17° north, 115.14° west",
		"115.14w 36.17n":          "36.17° north, 115.14° west",
		"N36.17 W115.14":          "36.17° north, 115.14° west",
		`36°10'12"N 115°08'24"W`:  "36.17° north, 115.14° west",
		"(-14.28, -170.7)":        "14.28° south, 170.70° west",
	} {
		home, err := ParseHome(typed)
		require.NoError(t, err, typed)
		require.Equal(t, want, home.String(), typed)
	}

	for _, ambiguous := range []string{
		"89101", "fips:89101", "003001", "36N 115N", "Las Vegas", "-115.14,36.17", "36,17,-115,14",
	} {
		_, err := ParseHome(ambiguous)
		require.ErrorContains(t, err, "is not a place")
	}
}
