package receive

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// Packets wait at least this long for their signaling, if they fit: the SLT and
// the SLS may each take five seconds to come (A/331 §6.3, §7.1).
const (
	holdTime    = 10 * time.Second
	holdBytes   = 16 << 20
	holdPackets = 1 << 15
	holdChunk   = 64 << 10
)

// heldPackets keeps the datagrams that no service has taken. It fills one batch
// while the one before ages, and then drops that whole.
type heldPackets struct {
	older, newer batch
}

type batch struct {
	packets []udp.Datagram
	chunk   []byte // where payloads are copied to
	bytes   int
	opened  time.Time
}

// hold keeps a datagram. Where the budget has no room, the oldest go early.
func (r *Receiver) hold(d *udp.Datagram) {
	if !r.heldRoom.Resize(&r.budget, r.held.size()+len(d.Payload)) {
		r.held.older = r.held.newer
		r.held.newer = batch{opened: d.Time}
	}

	r.held.add(d)
}

func (h *heldPackets) size() int { return h.older.bytes + h.newer.bytes }

func (h *heldPackets) add(d *udp.Datagram) {
	if h.newer.bytes+len(d.Payload) > holdBytes || len(h.newer.packets) == holdPackets {
		h.older = h.newer
		h.newer = batch{opened: d.Time}
	}

	b := &h.newer
	if len(d.Payload) > cap(b.chunk)-len(b.chunk) {
		b.chunk = make([]byte, 0, max(holdChunk, len(d.Payload)))
	}

	b.chunk = append(b.chunk, d.Payload...)
	b.bytes += len(d.Payload)
	held := *d
	held.Payload = b.chunk[len(b.chunk)-len(d.Payload):]
	b.packets = append(b.packets, held)
}

func (h *heldPackets) expire(now time.Time) {
	if now.Sub(h.newer.opened).Abs() > holdTime {
		h.older = h.newer
		h.newer = batch{opened: now}
	}
}

// replay offers the packets in order, until stop says so, and forgets those taken.
func (h *heldPackets) replay(take func(*udp.Datagram) bool, stop func() bool) {
	var offered udp.Datagram
	for _, b := range []*batch{&h.older, &h.newer} {
		b.packets = slices.DeleteFunc(b.packets, func(d udp.Datagram) bool {
			offered = d
			return !stop() && take(&offered)
		})

		if len(b.packets) == 0 {
			*b = batch{opened: b.opened}
		}
	}
}
