package receive

import (
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// sourceRetention is how long a signaled source keeps other senders out.
const sourceRetention = 5 * time.Second

// routes says which services want the datagrams of each destination.
type routes map[netip.AddrPort][]*subscriber

type subscriber struct {
	service *service
	src     netip.Addr // zero for any
	matched time.Time  // when src last sent
}

// rebuild returns the routes for some services. A subscriber that goes on keeps its memory of its
// source.
func (r routes) rebuild(services map[media.ServiceID]*service) routes {
	rebuilt := routes{}
	for _, s := range services {
		if s.protocol == nil {
			continue
		}

		for _, session := range s.protocol.Sessions() {
			if slices.ContainsFunc(rebuilt[session.Dst], func(l *subscriber) bool { return l.service == s }) {
				continue
			}

			l := &subscriber{service: s}
			if !session.Src.IsMulticast() && !session.Src.IsUnspecified() {
				l.src = session.Src
			}

			i := slices.IndexFunc(r[session.Dst], func(o *subscriber) bool { return o.service == s && o.src == l.src })
			if i >= 0 {
				l = r[session.Dst][i]
			}

			rebuilt[session.Dst] = append(rebuilt[session.Dst], l)
		}
	}

	return rebuilt
}

// deliver gives a datagram to the services that want its destination, and reports whether any service took the
// datagram. The signaled source address is preferred but not required, because replays and gateways change that
// address.
func (r routes) deliver(d *udp.Datagram) (taken bool) {
	subscribers := r[d.Dst]
	expected := false
	for _, l := range subscribers {
		if l.src == d.Src {
			expected = true
			l.matched = d.Time
		}
	}

	for _, l := range subscribers {
		if l.src == d.Src || !l.src.IsValid() || (!expected && d.Time.Sub(l.matched) > sourceRetention) {
			taken = l.service.push(d) || taken
		}
	}

	return taken
}
