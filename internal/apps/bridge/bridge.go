// Package bridge prepares an app's documents for a browser: it adds the script that joins them to our page, and leads
// their links to the internet through the gateway.
package bridge

import (
	"bytes"
	_ "embed"
	"fmt"
	"html"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Where an app's origin has the script, and the internet.
const (
	ScriptPath   = "/atsc3gw/bridge.js"
	InternetPath = "/atsc3gw/internet/"
)

// Script runs before any of an app's own.
//
//go:embed bridge.js
var Script []byte

var (
	// prolog matches what has to stay in front of the script, and cannot run anything.
	prolog = regexp.MustCompile(`(?i)^(\s|<!--[^<>]*-->)*<!doctype[^<>]*>`)
	// link matches the start of an absolute URL in an attribute or a style sheet.
	link = regexp.MustCompile(`(?i)(\s(?:src|href|poster)\s*=\s*["']?|url\(\s*["']?|@import\s+["'])(?:https?:)?//`)
)

// Options say how an app is served.
type Options struct {
	// Tenancy is the tenancy of the app's origin.
	Tenancy string
	// HasInternet is true while broadband is allowed.
	HasInternet bool
}

// Prepare returns a document or a style sheet as it is to be served, and anything else as it is.
func Prepare(mediaType string, data []byte, o Options) []byte {
	if !Changes(mediaType) {
		return data
	}

	// A byte order mark would outrank all else, and in UTF-16 it would turn the script's tag into text.
	hasMark := slices.ContainsFunc([]string{"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"}, func(mark string) bool {
		return bytes.HasPrefix(data, []byte(mark))
	})
	var mark []byte
	if hasMark {
		data, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), data) // bad bytes are replaced
		mark = []byte("\ufeff")
	}

	if o.HasInternet {
		data = link.ReplaceAll(data, []byte("${1}"+InternetPath))
	}

	if mediaType != "text/html" {
		return slices.Concat(mark, data)
	}

	tag := fmt.Sprintf(`<script src="%s" data-tenancy="%s" data-internet="%t"></script>`,
		ScriptPath, html.EscapeString(o.Tenancy), o.HasInternet)
	start := len(prolog.Find(data))
	return slices.Concat(mark, data[:start], []byte(tag), data[start:])
}

// Changes reports whether Prepare changes data of a type.
func Changes(mediaType string) bool { return mediaType == "text/html" || mediaType == "text/css" }

// PathOf returns where on an app's origin some URL is, which may be relative to that origin. host is the origin's own.
// It returns "" for what is not a URL of the web.
func PathOf(address, host string) string {
	u, err := (&url.URL{Scheme: "http", Host: host, Path: "/"}).Parse(strings.TrimSpace(address))
	switch {
	case err != nil, address == "", u.User != nil, u.Scheme != "http" && u.Scheme != "https":
		return ""
	case u.Host == host:
		return u.RequestURI()
	}

	return InternetPath + u.Host + u.RequestURI()
}
