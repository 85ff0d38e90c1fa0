// Package redact keeps the secrets in URLs out of logs and messages.
package redact

import (
	"regexp"
	"slices"
	"strings"
)

const mask = "xxxxx"

var (
	urlInText = regexp.MustCompile(`[A-Za-z][\w+.-]*://[^\s"]+`)
	// token matches a part of a path that is too long and too odd to be a name.
	token = regexp.MustCompile(`^[\w=~-]{20,}$`)
	// plainParameters are those of our own inputs and of tuners.
	plainParameters = []string{"format", "duration", "transcode", "pace", "lang", "surround", "latency"}
)

// URL hides a URL's credentials, the values of its query, its fragment and the tokens in its path. It goes by the text
// alone, because a URL with an unescaped password does not parse. Any other text stays as it is.
func URL(text string) string {
	scheme, rest, isURL := strings.Cut(text, "://")
	if !isURL {
		return text
	}

	credentials := ""
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		credentials = mask + "@"
		if name, _, hasPassword := strings.Cut(rest[:at], ":"); hasPassword && !strings.ContainsAny(name, "/?") {
			credentials = name + ":" + credentials
		}

		// The sign may also have been in the query, with more of its secret after it.
		if query := strings.IndexByte(rest[:at], '?'); query >= 0 && strings.Contains(rest[query:at], "=") {
			return scheme + "://" + mask
		}

		rest = rest[at+1:]
	}

	if strings.EqualFold(scheme, "udp") {
		return scheme + "://" + credentials + rest
	}

	rest, _, _ = strings.Cut(rest, "#")
	path, query, hasQuery := strings.Cut(rest, "?")
	if hasQuery {
		query = "?" + maskQuery(query)
	}

	return scheme + "://" + credentials + maskPath(path) + query
}

func maskPath(path string) string {
	parts := strings.Split(path, "/")
	for i := 1; i < len(parts); i++ {
		followsLabel := i > 1 && slices.Contains([]string{"t", "token", "key", "auth"}, strings.ToLower(parts[i-1]))
		if followsLabel || token.MatchString(parts[i]) {
			parts[i] = mask
		}
	}

	return strings.Join(parts, "/")
}

func maskQuery(query string) string {
	parameters := strings.Split(query, "&")
	for i, parameter := range parameters {
		name, _, hasValue := strings.Cut(parameter, "=")
		if !hasValue {
			parameters[i] = mask
		} else if !slices.Contains(plainParameters, name) {
			parameters[i] = name + "=" + mask
		}
	}

	return strings.Join(parameters, "&")
}

// Text hides the secrets of each URL in a message.
func Text(message string) string {
	return urlInText.ReplaceAllStringFunc(message, func(found string) string {
		address := strings.TrimRight(found, ".,:;)")
		return URL(address) + found[len(address):]
	})
}
