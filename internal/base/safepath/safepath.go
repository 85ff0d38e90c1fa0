// Package safepath turns names from the air into paths that stay in their folder.
package safepath

import (
	"fmt"
	"hash/crc32"
	"net/url"
	"path"
	"regexp"
	"strings"
	"unicode"
)

const (
	maxDepth   = 16
	maxSegment = 120
)

var scheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)

// From returns a relative, slash-separated path for a Content-Location. A URL's
// host becomes a folder. Where a part has to be altered, a checksum keeps it apart
// from others.
func From(location string) string {
	var parts []string
	for part := range strings.SplitSeq(scheme.ReplaceAllString(location, ""), "/") {
		if decoded, err := url.PathUnescape(part); err == nil {
			part = decoded
		}
		if part != "" && part != "." {
			parts = append(parts, part)
		}
	}
	if len(parts) > maxDepth {
		parts = append(parts[:maxDepth-1], strings.Join(parts[maxDepth-1:], "/"))
	}
	if len(parts) == 0 {
		return "_"
	}
	for i, part := range parts {
		parts[i] = tame(part)
	}
	return path.Join(parts...)
}

func tame(part string) string {
	tamed := strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || r == unicode.ReplacementChar || strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, part)
	if len(tamed) > maxSegment {
		tamed = strings.ToValidUTF8(tamed[len(tamed)-maxSegment:], "")
	}
	if tamed = strings.TrimRight(tamed, ". "); tamed != part {
		return fmt.Sprintf("%08x-%s", crc32.ChecksumIEEE([]byte(part)), tamed)
	}
	return part
}
