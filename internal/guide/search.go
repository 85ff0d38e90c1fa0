package guide

import (
	"hash/maphash"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

const maxSearchWords = 16

var hashSeed = maphash.MakeSeed()

// Matches is the programmes that a search has found.
type Matches struct{ hashes map[uint64]bool }

func contentHash(station int64, id string) uint64 {
	return maphash.String(hashSeed, id) + uint64(station)
}

func (m *Matches) has(station int64, id string) bool { return m.hashes[contentHash(station, id)] }

// Search finds the programmes in whose title, description or genres each of some words begins a word. It returns nil
// for an empty text.
func (g *Guide) Search(text string) *Matches {
	if text == "" {
		return nil
	}

	var phrases []string
	for word := range strings.FieldsSeq(fold(text)) {
		phrases = append(phrases, `"`+spaceOut(word)+`"*`)
	}

	matches := &Matches{hashes: map[uint64]bool{}}
	if len(phrases) == 0 {
		return matches
	}

	g.lock()
	defer g.unlock()

	var station int64
	var id string
	g.index.Query(`SELECT station, id FROM words JOIN fragments ON serial = words.rowid
		WHERE words MATCH ? AND NOT upcoming`,
		strings.Join(phrases[:min(len(phrases), maxSearchWords)], " ")).
		Each(func() { matches.hashes[contentHash(station, id)] = true }, &station, &id)
	return matches
}

// wordsOf returns the text by which a programme is found.
func wordsOf(details *sg.Details) string {
	words := slices.Clone(details.Genres)
	for _, text := range slices.Concat(details.Names, details.Descriptions) {
		words = append(words, text.Text)
	}

	text := strings.Join(words, " ")
	return spaceOut(fold(text[:min(len(text), maxDetailsSize)]))
}

// spaceOut makes a word of each letter beyond ASCII, because other scripts may put no spaces between words. A word of
// those is then found as a phrase, anywhere.
func spaceOut(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r > unicode.MaxASCII {
			out.WriteString(" " + string(r) + " ")
		} else {
			out.WriteRune(r)
		}
	}

	return out.String()
}

// fold makes text comparable whatever its case, accents and punctuation.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r), r == '\'', r == '’':
			return -1
		case unicode.IsLetter(r), unicode.IsNumber(r):
			return unicode.ToLower(r)
		}

		return ' '
	}, norm.NFKD.String(text))
}
