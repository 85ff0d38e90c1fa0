package hdhomerun

import (
	"context"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

// recogniseTime is how long a server gets to say that it is an HDHomeRun.
const recogniseTime = 2 * time.Second

// ownPages are the paths of an HDHomeRun that somebody may copy from a browser.
var ownPages = regexp.MustCompile(
	`^/((discover|lineup|lineup_status|status)\.(json|xml|m3u|html)|(system|tuners)\.html)$`,
)

// Named returns the host or id of the HDHomeRun that the spec of an input names, which may be "" for any.
// The spec may be hdhomerun://, a bare address that is no file's name, or a URL of the device's own pages.
func (n *Network) Named(ctx context.Context, spec string) (name string, ok bool) {
	scheme, rest, isURL := strings.Cut(spec, "://")
	if isURL && strings.EqualFold(scheme, "hdhomerun") {
		return strings.Trim(rest, "/ "), true
	}

	if !isURL {
		host := strings.TrimSuffix(strings.TrimSpace(spec), "/")
		_, err := os.Stat(spec)

		return host, err != nil && isAddress(host)
	}

	u, err := url.Parse(spec)
	if err != nil || !strings.EqualFold(scheme, "http") || u.Host == "" || u.User != nil {
		return "", false
	}

	if u.Path != "" && u.Path != "/" {
		return u.Host, ownPages.MatchString(u.Path)
	}

	// An endless capture may have such a URL too, so the server is asked.
	host := strings.TrimSuffix(u.Host, ":"+streamPort)
	ctx, cancel := context.WithTimeout(ctx, recogniseTime)
	defer cancel()

	var device hdhr.Device
	isDevice := n.getJSON(ctx, host, "/discover.json", &device) == nil && device.ModelNumber != ""

	return host, isDevice || strings.Contains(strings.ToLower(host), "hdhomerun")
}

// IsFrontPage reports whether a spec is a URL that Named can judge only by asking its server.
func IsFrontPage(spec string) bool {
	u, err := url.Parse(spec)
	return err == nil && u.Scheme == "http" && u.Host != "" && strings.Trim(u.Path, "/") == "" &&
		!strings.Contains(strings.ToLower(u.Host), "hdhomerun")
}

// isAddress reports whether some text is an IP address or a name on the home network, with or without a port.
func isAddress(text string) bool {
	host, _, err := net.SplitHostPort(text)
	if err != nil {
		host = strings.Trim(text, "[]")
	}

	_, err = netip.ParseAddr(host)
	isLocalName := slices.Contains([]string{".local", ".lan"}, strings.ToLower(path.Ext(host)))

	return err == nil || (isLocalName && !strings.ContainsAny(host, `/\`))
}
