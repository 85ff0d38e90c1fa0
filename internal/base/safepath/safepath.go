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
		parts[i] = sanitize(part)
	}

	return path.Join(parts...)
}

// sanitize makes one part of a path safe on any file system. If it has to alter the part, it puts a
// checksum of the original in front.
func sanitize(part string) string {
	sanitized := strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || r == unicode.ReplacementChar || strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}

		return r
	}, part)

	if len(sanitized) > maxSegment {
		sanitized = strings.ToValidUTF8(sanitized[len(sanitized)-maxSegment:], "")
	}

	sanitized = strings.TrimRight(sanitized, ". ")
	if sanitized != part {
		return fmt.Sprintf("%08x-%s", crc32.ChecksumIEEE([]byte(part)), sanitized)
	}

	return part
}
