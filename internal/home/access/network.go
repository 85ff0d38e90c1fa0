package access

import (
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
)

var (
	carrierGradeNAT = netip.MustParsePrefix("100.64.0.0/10")
	// ownName covers the names that mDNS takes on a conflict.
	ownName = regexp.MustCompile(`^(atsc3gw(-[0-9]+)?(\.local)?|(.+\.)?localhost)$`)
)

// IsLocal reports whether an address is at home: loopback, private, carrier-grade NAT or on one of our links.
func IsLocal(addr netip.Addr, links func() []netip.Prefix) bool {
	addr = addr.Unmap().WithZone("")
	return addr.IsLoopback() || addr.IsPrivate() || addr.IsLinkLocalUnicast() || carrierGradeNAT.Contains(addr) ||
		slices.ContainsFunc(links(), func(link netip.Prefix) bool { return link.Contains(addr) })
}

// Links returns the networks that this machine is on.
func Links() (links []netip.Prefix) {
	addresses, _ := net.InterfaceAddrs() // without them, only the fixed ranges count
	for _, address := range addresses {
		if link, err := netip.ParsePrefix(address.String()); err == nil {
			links = append(links, link)
		}
	}

	return links
}

// HostName returns the name or address in a Host header or a URL that a user typed.
func HostName(host string) string {
	host = strings.TrimSpace(host)
	if _, rest, isURL := strings.Cut(host, "://"); isURL {
		host, _, _ = strings.Cut(rest, "/")
	}

	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}

	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

// machineNames returns this machine's name as home routers complete it.
func machineNames() (names []string) {
	machine, err := os.Hostname()
	if err != nil {
		return nil
	}

	short, _, _ := strings.Cut(machine, ".")
	for _, domain := range []string{"", ".local", ".lan", ".home.arpa", ".localdomain", ".internal", ".fritz.box"} {
		names = append(names, short+domain)
	}

	return append(names, machine)
}

// knowsHost reports whether a Host header is an address or one of the gateway's names, which stops DNS
// rebinding.
func (g *Guard) knowsHost(host string) bool {
	name := HostName(host)
	_, err := netip.ParseAddr(name)
	if err == nil || name == "" || ownName.MatchString(name) {
		return true
	}

	return slices.ContainsFunc(g.hosts, func(known string) bool {
		suffix, isWildcard := strings.CutPrefix(known, "*")
		return known == name || (isWildcard && strings.HasSuffix(name, suffix))
	})
}
