package area

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

func TestAHomeIsUnderstoodByItsName(t *testing.T) {
	for typed, want := range map[string]string{
		"fips:032003":                "Clark County, Nevada",
		"132003":                     "the northwest of Clark County, Nevada",
		"032000":                     "all of Nevada",
		"046113":                     "Shannon County, South Dakota",
		"Washington, DC":             "District of Columbia",
		"clark nv":                   "Clark County, Nevada",
		"Saint Louis city, Missouri": "St. Louis city, Missouri",
		"prince georges county md":   "Prince George's County, Maryland",
		"Dona Ana, New Mexico":       "Doña Ana County, New Mexico",
		"De Kalb County, GA":         "DeKalb County, Georgia",
	} {
		home, err := ParseHome(typed)
		require.NoError(t, err, typed)
		require.Equal(t, want, home.String(), typed)
	}
}

func TestAHomeThatIsInDoubtIsRefused(t *testing.T) {
	for typed, want := range map[string]string{
		"fips:032030":   "there is no county 030 in Nevada",
		"Clark County":  "could be 12 places",
		"Baltimore, MD": `"Baltimore County, Maryland" or "Baltimore city, Maryland"`,
		"Austin":        `if you mean that county, write "Austin County, Texas"`,
		"Clark, Utah":   "is not a place",
		"!!!":           "is not a place",
	} {
		_, err := ParseHome(typed)
		require.ErrorContains(t, err, want, typed)
	}
}

func TestEveryCountyThatIsOfferedIsUnderstood(t *testing.T) {
	require.Greater(t, len(directory()), 3200)
	for _, county := range directory() {
		home, err := ParseHome(county.Name)
		require.NoError(t, err)
		require.Equal(t, []string{county.Code}, home.fips, county.Name)
	}
}

func TestSearchCounties(t *testing.T) {
	require.Equal(t, []County{{Code: "032003", Name: "Clark County, Nevada"}}, SearchCounties("clar nv"))
	require.Equal(t, "Nevada County, Arkansas", SearchCounties("nevada")[0].Name)
	require.Contains(t, SearchCounties("nevada"), County{Code: "032031", Name: "Washoe County, Nevada"})
	require.Equal(t, "046102", SearchCounties("oglala")[0].Code)
	require.Empty(t, SearchCounties(" , "))
}

func TestDescribe(t *testing.T) {
	require.Equal(t, []string{
		"Clark County, Nevada", "county 030 of Nevada", "the station's whole area", "all of Ontario",
		"20 km around 36.17° north, 115.14° west", "an area around 36.50° north, 115.00° west",
	}, Describe([]aeat.Location{
		{Type: "FIPS", Value: "032003,32003, 032030"},
		{Type: "FIPS", Value: "999999"},
		{Type: "SGC", Value: "35"},
		{Type: "circle", Value: "36.17,-115.14 20km"},
		{Type: "polygon", Value: "nonsense"},
		{Type: "polygon", Value: "36,-116 37,-116 37,-114 36,-116"},
	}))
}
