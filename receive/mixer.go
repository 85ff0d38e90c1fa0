package receive

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	// maxSkew is how far apart two inputs' clocks may be for one broadcast.
	maxSkew = 5 * time.Second
	// lockstep is how far a capture may run ahead of another that it is mixed with.
	lockstep = 50 * time.Millisecond
	// mixedPatience is how much later the other input's copy of a packet may come.
	mixedPatience = time.Second
	rejoinTime    = time.Minute
	maxSeen       = 1 << 17
)

// Mixer joins inputs that send the same SLT at the same time, so that each fills the
// other's holes. The zero value is ready to use.
type Mixer struct {
	mu    sync.Mutex
	moved sync.Cond
	ports []*Port
}

// Port stands in for the Receiver of one input. Each is called by its own goroutine.
type Port struct {
	mixer *Mixer
	own   *Receiver
	// host is the port whose Receiver it feeds, which may be itself.
	host *Port
	// isFile is true for an input that can wait for the other inputs, and for which the other inputs can wait.
	isFile, ended    bool
	now, separatedAt time.Time

	// payload is the input's latest SLT as it was sent.
	payload []byte
	slt     sltName
	joined  sltName
	// seen holds which port delivered each recent packet, in two generations.
	seen     [2]map[uint64]*Port
	seenFrom time.Time
}

type sltName struct {
	group uint8
	bsid  uint16
}

// Add returns the port for an input. All must be added before any is used.
func (m *Mixer) Add(r *Receiver, isFile bool) *Port {
	p := &Port{mixer: m, own: r, isFile: isFile}
	m.moved.L = &m.mu
	m.ports = append(m.ports, p)
	p.host = p
	return p
}

func (p *Port) anyPeer(match func(*Port) bool) bool {
	return slices.ContainsFunc(p.mixer.ports, func(o *Port) bool {
		return o != p && o.host == p.host && !o.ended && match(o)
	})
}

func (p *Port) isMixed() bool { return p.anyPeer(func(*Port) bool { return true }) }

// Push implements input.Receiver.
func (p *Port) Push(d *udp.Datagram) {
	p.mixer.mu.Lock()
	defer p.mixer.mu.Unlock()

	p.now = d.Time
	if d.Dst == lls.Address {
		p.noteLLS(d.Payload)
	}

	if p.isFile && p.payload != nil {
		p.mixer.moved.Broadcast()
		for p.isAhead() {
			p.mixer.moved.Wait()
		}
	}

	r := p.host.own
	r.patience = 0
	if p.isMixed() {
		r.patience = mixedPatience
		if p.isCopy(d) {
			return
		}

		if d.Time.Before(r.now) {
			d.Time = r.now
		}
	}

	r.Push(d)
}

// isAhead reports whether a capture must wait for another. Each is held at its first SLT
// until the others have shown theirs, and then kept in step with those that it is mixed with.
func (p *Port) isAhead() bool {
	return slices.ContainsFunc(p.mixer.ports, func(other *Port) bool {
		awaitsSLT := other.payload == nil && other.now.Sub(p.now) < maxSkew
		isBehind := other.host == p.host && p.now.Sub(other.now) > lockstep

		return other.isFile && !other.ended && (awaitsSLT || isBehind)
	})
}

// isCopy reports whether another input has just delivered the same datagram, and else remembers it.
func (p *Port) isCopy(d *udp.Datagram) bool {
	h := p.host
	if h.seen[0] == nil || d.Time.Sub(h.seenFrom) > 2*mixedPatience || len(h.seen[0]) >= maxSeen {
		h.seen = [2]map[uint64]*Port{{}, h.seen[0]}
		h.seenFrom = d.Time
	}

	sum := maphash.Bytes(hashSeed, d.Payload) ^ maphash.Comparable(hashSeed, d.Dst)
	if first := cmp.Or(h.seen[0][sum], h.seen[1][sum]); first != nil && first != p {
		return true
	}

	h.seen[0][sum] = p
	return false
}

// noteLLS follows the input's SLT, and joins or separates the inputs as it changes.
func (p *Port) noteLLS(payload []byte) {
	packet, _ := lls.Parse(payload) // the Receiver counts a bad one
	for _, table := range packet.Tables {
		if table.ID != lls.TableSLT {
			continue
		}

		if !bytes.Equal(table.Payload, p.payload) {
			document, _ := table.XML()
			slt, err := lls.ParseSLT(document)
			if err != nil {
				continue
			}

			p.payload = bytes.Clone(table.Payload)
			p.slt = sltName{group: packet.Group, bsid: slt.BSIDs[0]}
		}

		if !p.isMixed() {
			p.join()
		} else if p.slt.group == p.joined.group && p.slt != p.joined {
			p.separate()
		}
	}
}

// join feeds the port into the Receiver of another that has the same SLT at the same time.
func (p *Port) join() {
	if p.host != p || p.now.Sub(p.separatedAt) <= rejoinTime {
		return
	}

	for _, other := range p.mixer.ports {
		sameBroadcast := bytes.Equal(other.payload, p.payload) && other.now.Sub(p.now).Abs() <= maxSkew
		if other == p || other.ended || !sameBroadcast {
			continue
		}

		p.own.Interrupt()
		p.host = other.host
		p.joined = p.slt
		other.joined = p.slt

		return
	}
}

// separate gives each input its own Receiver again, because one has been tuned elsewhere.
func (p *Port) separate() {
	host := p.host
	for _, o := range p.mixer.ports {
		if o.host == host {
			o.host = o
			o.separatedAt = p.now
		}
	}
}

// Tick implements input.Receiver.
func (p *Port) Tick(now time.Time) {
	p.mixer.mu.Lock()
	defer p.mixer.mu.Unlock()

	r := p.host.own
	if !p.isMixed() || now.After(r.now) {
		r.Tick(now)
	}
}

// Interrupt implements input.Receiver. A broadcast goes on while another input has it.
func (p *Port) Interrupt() {
	p.mixer.mu.Lock()
	defer p.mixer.mu.Unlock()

	if !p.isMixed() {
		p.host.own.Interrupt()
	}
}

// Groups implements input.Receiver.
func (p *Port) Groups() []netip.AddrPort {
	p.mixer.mu.Lock()
	defer p.mixer.mu.Unlock()

	return p.host.own.Groups()
}

// Diagnose implements input.Receiver.
func (p *Port) Diagnose() error {
	p.mixer.mu.Lock()
	defer p.mixer.mu.Unlock()

	return p.host.own.Diagnose()
}

// End says that the input has ended. It returns when no other feeds its Receiver either.
func (p *Port) End() {
	p.mixer.mu.Lock()
	defer p.mixer.mu.Unlock()

	p.ended = true
	if !p.isMixed() {
		p.host.own.Interrupt()
	}

	p.mixer.moved.Broadcast()
	for p.isMixed() {
		p.mixer.moved.Wait()
	}
}
