// Package fold brings names that people type into one spelling, so that they can be compared.
package fold

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Words returns the words of a text in lower case, without accents and punctuation. An apostrophe does not divide
// a word, so "Prince George's" and "prince georges" give the same.
func Words(text string) []string {
	var plain strings.Builder
	for _, r := range norm.NFKD.String(text) {
		switch {
		case unicode.Is(unicode.Mn, r), r == '\'', r == '’':
		case unicode.IsLetter(r), unicode.IsDigit(r):
			plain.WriteRune(unicode.ToLower(r))
		default:
			plain.WriteByte(' ')
		}
	}

	return strings.Fields(plain.String())
}

// Key returns the words of a text run together, so that "De Kalb" and "DeKalb" give the same.
func Key(text string) string { return strings.Join(Words(text), "") }
