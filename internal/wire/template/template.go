// Package template handles the $Identifier$ file names that the EFDT
// (A/331 §A.3.3.2.8) and DASH share.
package template

import (
	"regexp"
	"strconv"
	"strings"
)

var identifier = regexp.MustCompile(`\$(?:([A-Za-z]+)(?:%0?(\d{1,2})[du])?)?\$`)

// Expand replaces the identifiers that values has, and leaves the others.
func Expand(template string, values map[string]string) string {
	return identifier.ReplaceAllStringFunc(template, func(token string) string {
		if token == "$$" {
			return "$"
		}

		m := identifier.FindStringSubmatch(token)
		value, known := values[m[1]]
		if !known {
			return token
		}

		width, _ := strconv.Atoi(m[2])
		return strings.Repeat("0", max(0, width-len(value))) + value
	})
}

// Match reports whether a file name fits a DASH template for the given
// Representation, and returns the $Number$ in it, if any.
func Match(template, representation, name string) (number uint64, ok bool) {
	const (
		numberMark = "\x00"
		otherMark  = "\x01"
	)

	pattern := Expand(identifier.ReplaceAllString(template, "$$$1$$"), map[string]string{
		"RepresentationID": representation,
		"Number":           numberMark,
		"Time":             otherMark,
		"Bandwidth":        otherMark,
	})

	for {
		at := strings.IndexAny(pattern, numberMark+otherMark)
		if at < 0 {
			return number, name == pattern && name != ""
		}

		rest, found := strings.CutPrefix(name, pattern[:at])
		name = strings.TrimLeft(rest, "0123456789")
		if !found || name == rest {
			return 0, false
		}

		if pattern[at] == numberMark[0] {
			number, _ = strconv.ParseUint(rest[:len(rest)-len(name)], 10, 64)
		}

		pattern = pattern[at+1:]
	}
}
