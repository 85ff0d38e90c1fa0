package fetch

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/home/access"
)

// errForbidden reports a URL or an address that the air may not send us to.
var errForbidden = errors.New("refused")

// nonPublicRanges holds the ranges that are not the internet and that package netip does not know as
// such. The IPv6 ones lead to IPv4 addresses inside them.
var nonPublicRanges = prefixes(
	"0.0.0.0/8 100.64.0.0/10 192.0.0.0/24 198.18.0.0/15 240.0.0.0/4 ::/96 ::ffff:0:0:0/96 64:ff9b::/96 " +
		"64:ff9b:1::/48 2001::/32 2002::/16 fec0::/10",
)

func prefixes(list string) (all []netip.Prefix) {
	for text := range strings.FieldsSeq(list) {
		all = append(all, netip.MustParsePrefix(text))
	}

	return all
}

// isPublic reports whether an address is on the internet. Our own networks are not, although at home
// IPv6 addresses are global.
func isPublic(addr netip.Addr, own []netip.Prefix) bool {
	addr = addr.Unmap().WithZone("")
	return addr.IsGlobalUnicast() &&
		!addr.IsPrivate() &&
		!slices.ContainsFunc(slices.Concat(nonPublicRanges, own), func(p netip.Prefix) bool { return p.Contains(addr) })
}

func isPublicNow(addr netip.Addr) bool { return isPublic(addr, access.Links()) }

// httpsURL returns a URL that may be asked for. A/331 §5.9 has "http" mean HTTPS.
func httpsURL(address string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil ||
		u.Host == "" ||
		u.User != nil ||
		!slices.Contains([]string{"https", "http", "wss", "ws"}, u.Scheme) {
		return nil, fmt.Errorf("%w: %.100q is not an HTTPS URL", errForbidden, address)
	}

	u.Scheme = "https"
	return u, nil
}
