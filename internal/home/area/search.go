package area

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/base/fold"
)

// maxQuery is in bytes. The longest name of a county with its state has under 70.
const maxQuery = 200

// countyKind matches what follows a county's own name, and what people leave out.
var countyKind = regexp.MustCompile(
	` (County|Parish|city|City and Borough|Borough|Census Area|Municipality|Municipio|Planning Region|Island)$`,
)

// commonNames holds what people call the places whose official name nobody uses.
var commonNames = map[string]string{"11001": "Washington"}

// County is a county, or what a state has in the place of counties.
type County struct {
	// Code is PSSCCC, as alerts and weather radios have it.
	Code string `json:"code"`
	Name string `json:"name"`
}

// listedCounty is a county with the folded forms under which it is found.
type listedCounty struct {
	County
	// fullName has the kind of county in it, and shortName lacks that.
	fullName, shortName string
	// states holds the state's name and its postal code.
	states []string
	words  []string
}

// directory holds today's counties in the order of their names.
var directory = sync.OnceValue(func() (counties []listedCounty) {
	for _, digits := range slices.Sorted(maps.Keys(countyNames())) {
		name := countyName(digits)
		state := stateOf(digits)
		shortName := cmp.Or(commonNames[digits], countyKind.ReplaceAllString(name, ""))
		counties = append(counties, listedCounty{
			County:    County{Code: sixDigits(digits), Name: fipsName(sixDigits(digits))},
			fullName:  nameKey(name),
			shortName: nameKey(shortName),
			states:    []string{fold.Key(state.bareName()), fold.Key(state.postalCode)},
			words:     nameWords(name + " " + shortName + " " + state.name + " " + state.postalCode),
		})
	}

	slices.SortStableFunc(counties, func(a, b listedCounty) int { return cmp.Compare(a.shortName, b.shortName) })

	return counties
})

// nameWords folds a name, and shortens the words that the Census Bureau shortens.
func nameWords(name string) []string {
	shortened := map[string]string{"saint": "st", "sainte": "ste"}
	words := fold.Words(name[:min(len(name), maxQuery)])
	for i, word := range words {
		words[i] = cmp.Or(shortened[word], word)
	}

	return words
}

// nameKey is nameWords run together, so that "De Kalb" and "DeKalb" give the same.
func nameKey(name string) string { return strings.Join(nameWords(name), "") }

// SearchCounties returns the counties that fit what has been typed so far, such as "clar" or "clark nv". Those whose
// own name begins so come first.
func SearchCounties(typed string) []County {
	words := nameWords(typed)
	if len(words) == 0 {
		return []County{}
	}

	key := nameKey(typed)
	best := []County{}
	var others []County
	for _, c := range directory() {
		isSpelledOut := strings.HasPrefix(c.fullName, key)
		hasWords := c.hasWordsBeginning(words)
		switch {
		case isSpelledOut, hasWords && strings.HasPrefix(c.fullName, words[0]):
			best = append(best, c.County)
		case hasWords:
			others = append(others, c.County)
		}
	}

	return append(best, others...)
}

func (c *listedCounty) hasWordsBeginning(beginnings []string) bool {
	for _, beginning := range beginnings {
		if !slices.ContainsFunc(c.words, func(word string) bool { return strings.HasPrefix(word, beginning) }) {
			return false
		}
	}

	return true
}

// countiesNamed returns the counties that a whole name may mean, with or without "County" and the state.
func countiesNamed(typed string) []County {
	key := nameKey(typed)

	var counties []County
	for _, c := range directory() {
		if c.isCalled(key, c.fullName) || c.isCalled(key, c.shortName) {
			counties = append(counties, c.County)
		}
	}

	return counties
}

func (c *listedCounty) isCalled(key, name string) bool {
	state, hasName := strings.CutPrefix(key, name)
	return hasName && (state == "" || slices.Contains(c.states, state))
}

// endsInState reports whether a text ends in the name or the postal code of a state.
func endsInState(typed string, s state) bool {
	words := fold.Words(typed)
	name := fold.Key(s.bareName())

	return words[len(words)-1] == fold.Key(s.postalCode) || strings.HasSuffix(fold.Key(typed), name)
}
