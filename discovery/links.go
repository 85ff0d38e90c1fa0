package discovery

import (
	"net"
	"net/netip"
	"regexp"
	"slices"
)

// foreignLink matches container networks and tuners. A NAS's own bridges, like br0 or bond0, are kept.
var foreignLink = regexp.MustCompile(
	`^(docker|br-[0-9a-f]{12}$|veth[0-9a-f]{6,}$|virbr|lxcbr|lxdbr|cni|podman|flannel|alp[0-9])`,
)

// link is an interface and our IPv4 addresses on it.
type link struct {
	index    int
	name     string
	prefixes []netip.Prefix
}

func (l link) equal(other link) bool {
	return l.index == other.index && slices.Equal(l.prefixes, other.prefixes)
}

// addressFor returns our address in a peer's subnet, and false if the peer is not on this link.
func (l link) addressFor(peer netip.Addr) (netip.Addr, bool) {
	for _, prefix := range l.prefixes {
		if prefix.Contains(peer) {
			return prefix.Addr(), true
		}
	}

	return l.prefixes[0].Addr(), peer.IsLinkLocalUnicast()
}

// homeLinks returns the links on which the gateway can be reached.
func (c *Config) homeLinks() (links []link) {
	const wanted = net.FlagUp | net.FlagMulticast
	devices, _ := net.Interfaces() // the next look may fare better
	for _, device := range devices {
		if device.Flags&(wanted|net.FlagLoopback|net.FlagPointToPoint) != wanted ||
			foreignLink.MatchString(device.Name) {
			continue
		}

		l := link{index: device.Index, name: device.Name}
		addresses, _ := device.Addrs()
		for _, address := range addresses {
			prefix, err := netip.ParsePrefix(address.String())
			if err == nil &&
				prefix.Addr().Is4() &&
				(c.Listen.Addr().IsUnspecified() || c.Listen.Addr().Unmap() == prefix.Addr()) {
				l.prefixes = append(l.prefixes, prefix)
			}
		}

		if len(l.prefixes) > 0 {
			links = append(links, l)
		}
	}

	// An interface that brings the broadcast leads to a tuner, unless it is the only way home.
	others := slices.DeleteFunc(slices.Clone(links), func(l link) bool { return slices.Contains(c.Skip, l.name) })
	if len(others) > 0 {
		return others
	}

	return links
}

// HomeAddress returns an address at which other devices reach a gateway that listens on some address, if there is one.
func HomeAddress(listen netip.AddrPort) (netip.Addr, bool) {
	var addresses []netip.Addr
	for _, l := range (&Config{Listen: listen}).homeLinks() {
		for _, prefix := range l.prefixes {
			addresses = append(addresses, prefix.Addr())
		}
	}

	// A link-local address is likely that of a cable to a tuner.
	for _, isGood := range []func(netip.Addr) bool{netip.Addr.IsPrivate, netip.Addr.IsGlobalUnicast} {
		if i := slices.IndexFunc(addresses, isGood); i >= 0 {
			return addresses[i], true
		}
	}

	return netip.Addr{}, false
}
