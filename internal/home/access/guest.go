package access

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
)

type guestKey struct{}

// AsGuest marks work as done for a page of another origin, which gives way to the household.
func AsGuest(ctx context.Context) context.Context { return context.WithValue(ctx, guestKey{}, true) }

// IsGuest reports whether work is done for a page of another origin.
func IsGuest(ctx context.Context) bool { return ctx.Value(guestKey{}) != nil }

// IsCrossOrigin reports whether a browser says that a page of another origin has made a request.
func IsCrossOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site != "same-origin" && site != "none"
	}

	page := cmp.Or(r.Header.Get("Origin"), r.Referer())
	u, err := url.Parse(page)
	return page != "" && (err != nil || !strings.EqualFold(u.Host, r.Host))
}

// mayBeCrossOrigin also covers a browser that names no page at all. Over plain HTTP, another origin can have it do so.
// Our own page always is named, and a URL that a viewer has typed is asked for as a document.
func mayBeCrossOrigin(r *http.Request) bool {
	isNamed := cmp.Or(r.Header.Get("Sec-Fetch-Site"), r.Header.Get("Origin"), r.Referer()) != ""
	isBrowser := strings.HasPrefix(r.UserAgent(), "Mozilla/") && r.Header.Get("Accept-Language") != ""
	isTyped := r.Header.Get("Upgrade-Insecure-Requests") != "" && !strings.HasPrefix(r.URL.Path, "/live/")
	return IsCrossOrigin(r) || (isBrowser && !isNamed && !isTyped)
}
