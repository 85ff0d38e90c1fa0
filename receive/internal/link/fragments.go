package link

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// fragmentPatience is short, because a datagram's 16-bit id soon comes round again.
const fragmentPatience = 2 * time.Second

// reassembler joins IPv4 fragments (RFC 791 §3.2).
type reassembler struct {
	datagrams  *assembly.Set[datagramID]
	nextExpiry time.Time
}

type datagramID struct {
	src, dst netip.Addr
	id       uint16
}

// add stores a fragment, and reports whether it completed its datagram. If so, ip becomes the whole
// packet.
func (r *reassembler) add(ip *udp.IPPacket, now time.Time, faults *fault.Counter) bool {
	if r.datagrams == nil {
		r.datagrams = assembly.NewSet(new(assembly.Budget), func(key datagramID, o *assembly.Object) {
			faults.Add("", fault.LostFragment, fmt.Errorf("only %d bytes of a datagram to %v arrived", o.Have.Size(),
				key.dst))
		})
	}

	if now.After(r.nextExpiry) {
		r.datagrams.Expire(now)
		r.nextExpiry = now.Add(fragmentPatience / 4)
	}

	piece := assembly.Piece{
		Offset:   int64(ip.Offset),
		Data:     ip.Payload,
		Length:   assembly.Unknown,
		Patience: fragmentPatience,
	}

	if !ip.MoreFragments {
		piece.Length = int64(ip.Offset + len(ip.Payload))
	}

	key := datagramID{src: ip.Src, dst: ip.Dst, id: ip.ID}
	whole, err := r.datagrams.Add(key, &piece, now)
	if err != nil {
		faults.Add("", fault.BadFrame, err)
	}

	if whole == nil {
		return false
	}

	r.datagrams.Forget(key) // some senders give every datagram the same id
	ip.Offset = 0
	ip.MoreFragments = false
	ip.Payload = whole.Data
	return true
}
