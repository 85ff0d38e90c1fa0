package httpapi

import (
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
)

var prefixSyntax = regexp.MustCompile(`^(/[\w~-][\w.~-]*)+$`)

// pageURL returns the gateway's URL as the client knows it, perhaps through a reverse proxy.
func pageURL(c echo.Context) string {
	scheme := "http"
	if c.Scheme() == "https" {
		scheme = "https"
	}

	return scheme + "://" + c.Request().Host + forwardedPrefix(c)
}

func forwardedPrefix(c echo.Context) string {
	return prefixSyntax.FindString(strings.TrimSuffix(c.Request().Header.Get("X-Forwarded-Prefix"), "/"))
}

// links makes the gateway's URLs as a client needs them.
type links struct {
	guard       *access.Guard
	HomeAddress func() (netip.Addr, bool)
}

// homeURL returns the page's URL with an address on the home network in the place of a loopback one.
func (l links) homeURL(c echo.Context) string {
	page, err := url.Parse(pageURL(c))
	if err != nil || l.HomeAddress == nil {
		return pageURL(c)
	}

	host := access.HostName(page.Host)
	addr, _ := netip.ParseAddr(host)
	if !strings.HasSuffix("."+host, ".localhost") && !addr.IsLoopback() && !addr.IsUnspecified() {
		return pageURL(c)
	}

	if home, found := l.HomeAddress(); found {
		page.Host = strings.TrimSuffix(net.JoinHostPort(home.String(), page.Port()), ":")
	}

	return page.String()
}

// baseURL returns the gateway's URL for players, which cannot give a password and so get the token path.
// An app gets no token.
func (l links) baseURL(c echo.Context) string {
	if isFromApp(c.Request()) {
		return pageURL(c)
	}

	return pageURL(c) + l.guard.TokenPath()
}

func socketURL(httpURL string) string { return "ws" + strings.TrimPrefix(httpURL, "http") }

// escapePath turns a name from the air into a URL's path.
func escapePath(name string) string {
	return (&url.URL{Path: "/" + safepath.From(name)}).EscapedPath()
}
