package access

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
)

// forwardingHeaders are those in which proxies and CDNs name their client. Each holds a list, the nearest last.
var forwardingHeaders = []string{
	"X-Forwarded-For", "Forwarded", "X-Real-Ip", "Cf-Connecting-Ip", "Cf-Connecting-Ipv6", "True-Client-Ip",
	"X-Client-Ip", "Client-Ip", "X-Cluster-Client-Ip", "X-Original-Forwarded-For", "X-Forwarded", "Forwarded-For",
	"Fastly-Client-Ip", "Fly-Client-Ip", "X-Envoy-External-Address", "X-Azure-Clientip", "Cloudfront-Viewer-Address",
}

// forwardedAddresses returns all clients that a request's headers name, in each header the nearest first.
func forwardedAddresses(r *http.Request) (addresses []netip.Addr) {
	isSeparator := func(r rune) bool { return r == ',' || r == ';' || r == ' ' }
	for _, name := range forwardingHeaders {
		for _, node := range slices.Backward(strings.FieldsFunc(strings.Join(r.Header[name], ","), isSeparator)) {
			// RFC 7239 §4 has pairs, of which only one names the client.
			key, value, isPair := strings.Cut(node, "=")
			if isPair && strings.EqualFold(key, "for") {
				node = value
			}

			if address, ok := parseNode(node); ok {
				addresses = append(addresses, address)
			}
		}
	}

	return addresses
}

// parseNode reads an address, with or without quotes, brackets and a port.
func parseNode(node string) (netip.Addr, bool) {
	node = strings.Trim(node, `"`)
	address, err := netip.ParseAddr(strings.Trim(node, "[]"))
	if colon := strings.LastIndexByte(node, ':'); err != nil && colon > 0 {
		address, err = netip.ParseAddr(strings.Trim(node[:colon], "[]"))
	}

	return address.Unmap(), err == nil
}

// Client returns the address of whoever has made a request. Only a proxy at home is believed, and an address outside
// the home counts before any other.
func Client(r *http.Request) netip.Addr {
	peer, _ := parseNode(r.RemoteAddr)
	links := sync.OnceValue(Links)
	forwarded := forwardedAddresses(r)
	if len(forwarded) == 0 || !IsLocal(peer, links) {
		return peer
	}

	outsider := slices.IndexFunc(forwarded, func(address netip.Addr) bool { return !IsLocal(address, links) })
	return forwarded[max(outsider, 0)]
}
