package discovery

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

var mdnsGroup = netip.MustParseAddrPort("224.0.0.251:5353")

const (
	baseName    = "atsc3gw"
	enumeration = "_services._dns-sd._udp.local."
	// cacheFlushBit marks a record as the only one of its name, or a question as wanting a unicast answer.
	cacheFlushBit = 1 << 15

	hostTTL    = 120
	serviceTTL = 4500
	legacyTTL  = 10
	// The steps of claiming a name (RFC 6762 §8): three probes, and two announcements a second apart.
	probes             = 3
	secondAnnouncement = 7
	// After this many conflicts, probing slows down (§8.1).
	maxQuickConflicts = 15
)

// mdns is a responder (RFC 6762, RFC 6763). It is the only file that knows the DNS library.
type mdns struct {
	config *Config
	links  []link
	// formerLinks holds addresses that were ours a moment ago, whose echo is no conflict.
	formerLinks []link
	attempt     int
	steps       int
	sent        map[string]time.Time
}

func newMDNS(config *Config) *mdns {
	return &mdns{config: config, attempt: 1, sent: map[string]time.Time{}}
}

func (m *mdns) name() string {
	if m.attempt == 1 {
		return baseName
	}

	return fmt.Sprint(baseName, "-", m.attempt)
}

// owns reports whether probing is over, so that the name is ours.
func (m *mdns) owns() bool   { return m.steps > probes }
func (m *mdns) isBusy() bool { return m.steps <= secondAnnouncement && len(m.links) > 0 }

// records returns all records that the gateway has on a link.
func (m *mdns) records(l link) (records []dns.RR) {
	host := m.name() + ".local."
	header := func(name string, kind, class uint16, ttl uint32) dns.RR_Header {
		return dns.RR_Header{Name: name, Rrtype: kind, Class: dns.ClassINET | class, Ttl: ttl}
	}
	for _, service := range [][]string{
		{"_atsc3gw._tcp.local.", "txtvers=1", "api=/api/v1", "signaling=/signaling", "esg=/esg", "events=/events"},
		{"_http._tcp.local.", "path=/"},
	} {
		instance := m.name() + "." + service[0]
		records = append(records,
			&dns.PTR{Hdr: header(enumeration, dns.TypePTR, 0, serviceTTL), Ptr: service[0]},
			&dns.PTR{Hdr: header(service[0], dns.TypePTR, 0, serviceTTL), Ptr: instance},
			&dns.SRV{
				Hdr:    header(instance, dns.TypeSRV, cacheFlushBit, hostTTL),
				Target: host,
				Port:   m.config.Listen.Port(),
			},
			&dns.TXT{Hdr: header(instance, dns.TypeTXT, cacheFlushBit, serviceTTL), Txt: service[1:]})
	}

	for _, prefix := range l.prefixes {
		records = append(records, &dns.A{
			Hdr: header(host, dns.TypeA, cacheFlushBit, hostTTL),
			A:   prefix.Addr().AsSlice(),
		})
	}

	return records
}

func isUnique(r dns.RR) bool { return r.Header().Class&cacheFlushBit != 0 }

// recordContent returns a record's name, type and data as text, without its flags and lifetime.
func recordContent(r dns.RR) string {
	return strings.ToLower(fmt.Sprint(r.Header().Name, " ", r.Header().Rrtype, " ",
		strings.TrimPrefix(r.String(), r.Header().String())))
}

func encode(l link, peer netip.AddrPort, message *dns.Msg) []packet {
	message.Compress = true
	data, err := message.Pack()
	if err != nil {
		return nil
	}

	return []packet{{link: l, peer: peer, data: data}}
}

func response(answers []dns.RR) *dns.Msg {
	return &dns.Msg{MsgHdr: dns.MsgHdr{Response: true, Authoritative: true}, Answer: answers}
}

func (m *mdns) setLinks(links []link, _ time.Time) (packets []packet) {
	for _, old := range m.links {
		if m.owns() && !slices.ContainsFunc(links, old.equal) {
			// Other hosts' services of our types go on, so the types are not withdrawn.
			gone := slices.DeleteFunc(m.records(old), func(r dns.RR) bool { return r.Header().Name == enumeration })
			for _, r := range gone {
				r.Header().Ttl = 0
			}

			packets = append(packets, encode(old, netip.AddrPort{}, response(gone))...)
		}
	}

	m.formerLinks = m.links
	m.links = links
	m.steps = 0
	return packets
}

func (m *mdns) step(time.Time) (packets []packet) {
	if !m.isBusy() {
		return nil
	}

	for _, l := range m.links {
		if m.steps >= 0 && m.steps < probes {
			packets = append(packets, encode(l, netip.AddrPort{}, m.probe(l))...)
		} else if m.steps == probes || m.steps == secondAnnouncement {
			packets = append(packets, encode(l, netip.AddrPort{}, response(m.records(l)))...)
		}
	}

	m.steps++
	if m.steps == probes+1 {
		m.config.Log.Info(
			"announced on the home network",
			"url",
			fmt.Sprintf("http://%s.local:%d/", m.name(), m.config.Listen.Port()),
		)
	}

	return packets
}

// probe returns a query that asks whether anybody else has our names (RFC 6762 §8.1).
func (m *mdns) probe(l link) *dns.Msg {
	probe := new(dns.Msg)
	for _, r := range m.records(l) {
		if isUnique(r) {
			r.Header().Class &^= cacheFlushBit
			probe.Ns = append(probe.Ns, r)
			q := (dns.Question{Name: r.Header().Name, Qtype: dns.TypeANY, Qclass: dns.ClassINET})
			if !slices.Contains(probe.Question, q) {
				probe.Question = append(probe.Question, q)
			}
		}
	}

	return probe
}

func (m *mdns) answer(p packet, now time.Time) []packet {
	message := new(dns.Msg)
	// What is sent to the group is from the link, whatever its subnet (§11).
	_, onLink := p.link.addressFor(p.peer.Addr())
	if message.Unpack(p.data) != nil || message.Opcode != dns.OpcodeQuery || (!onLink && !p.isMulticast) {
		return nil
	}

	switch {
	case message.Response && m.conflictingRecord(slices.Concat(message.Answer, message.Extra)) != "":
		// The owner of a name probes again before it yields (§9).
		if m.owns() {
			m.steps = 0
		} else {
			m.rename()
		}

	case message.Response:
	case m.owns():
		return m.respond(p, message, now)
	case m.conflictingRecord(message.Ns) > m.tieBreaker(p.link):
		m.rename()
	}

	return nil
}

// conflictingRecord returns the greatest record that claims one of our names with other content, or "".
func (m *mdns) conflictingRecord(records []dns.RR) (greatest string) {
	own := map[string]bool{}
	names := map[string]bool{}
	for _, l := range slices.Concat(m.links, m.formerLinks) {
		for _, r := range m.records(l) {
			own[recordContent(r)] = true
			names[r.Header().Name] = isUnique(r)
		}
	}

	for _, r := range records {
		h := r.Header()
		if names[strings.ToLower(h.Name)] && h.Ttl > 0 && h.Rrtype != dns.TypeNSEC && !own[recordContent(r)] {
			greatest = max(greatest, recordContent(r))
		}
	}

	return greatest
}

// tieBreaker returns what another gateway's probe must exceed to win a name that both want (§8.2).
func (m *mdns) tieBreaker(l link) string {
	records := m.records(l)
	return recordContent(records[len(records)-1])
}

// rename gives up the name, and starts to probe for the next.
func (m *mdns) rename() {
	const slowSteps = int(5 * time.Second / stepInterval)
	m.attempt++
	m.steps = 0
	if m.attempt > maxQuickConflicts {
		m.steps = -slowSteps
	}
}

// denials returns an NSEC for each name that is ours alone, which says that it has no other types (RFC 6762 §6.1).
func denials(records []dns.RR) (all []dns.RR) {
	byName := map[string]*dns.NSEC{}
	for _, r := range records {
		h := r.Header()
		if isUnique(r) && byName[h.Name] == nil {
			header := dns.RR_Header{Name: h.Name, Rrtype: dns.TypeNSEC, Class: h.Class, Ttl: hostTTL}
			byName[h.Name] = &dns.NSEC{Hdr: header, NextDomain: h.Name}
			all = append(all, byName[h.Name])
		}

		if denial := byName[h.Name]; denial != nil && !slices.Contains(denial.TypeBitMap, h.Rrtype) {
			denial.TypeBitMap = append(denial.TypeBitMap, h.Rrtype)
			slices.Sort(denial.TypeBitMap)
		}
	}

	return all
}

func isAnswerTo(q dns.Question, r dns.RR) bool {
	if !strings.EqualFold(q.Name, r.Header().Name) {
		return false
	}

	if denial, ok := r.(*dns.NSEC); ok {
		return q.Qtype != dns.TypeANY && !slices.Contains(denial.TypeBitMap, q.Qtype)
	}

	return q.Qtype == r.Header().Rrtype || q.Qtype == dns.TypeANY
}

// answerDelay keeps the answers of several hosts from colliding (RFC 6762 §6, §6.3). A probe is answered at once.
func answerDelay(query *dns.Msg, answers []dns.RR) time.Duration {
	isShared := slices.ContainsFunc(answers, func(r dns.RR) bool { return !isUnique(r) })
	switch {
	case len(query.Ns) > 0:
		return 0
	case query.Truncated:
		return randomDelay(400*time.Millisecond, 500*time.Millisecond)
	case isShared || len(query.Question) > 1:
		return randomDelay(20*time.Millisecond, 120*time.Millisecond)
	}

	return 0
}

// respond answers a query with the records that it asks for and does not know already (RFC 6762 §7.1).
func (m *mdns) respond(p packet, query *dns.Msg, now time.Time) []packet {
	own := m.records(p.link)
	reply := response(nil)
	for _, r := range append(own, denials(own)...) {
		asked := slices.ContainsFunc(query.Question, func(q dns.Question) bool { return isAnswerTo(q, r) })
		known := slices.ContainsFunc(query.Answer, func(k dns.RR) bool {
			return recordContent(k) == recordContent(r) && k.Header().Ttl >= r.Header().Ttl/2
		})
		if asked && !known {
			reply.Answer = append(reply.Answer, r)
		} else if isUnique(r) {
			reply.Extra = append(reply.Extra, r)
		}
	}

	delay := answerDelay(query, reply.Answer)
	packets := m.address(p, query, reply, now)
	for i := range packets {
		packets[i].delay = delay
	}

	return packets
}

// address returns a reply as a packet to whoever is to get it.
func (m *mdns) address(p packet, query, reply *dns.Msg, now time.Time) []packet {
	if len(reply.Answer) == 0 {
		return nil
	}

	if p.peer.Port() != mdnsGroup.Port() { // a plain resolver (§6.7)
		reply.Id = query.Id
		reply.Question = query.Question
		for _, r := range slices.Concat(reply.Answer, reply.Extra) {
			r.Header().Class = dns.ClassINET
			r.Header().Ttl = legacyTTL
		}

		return encode(p.link, p.peer, reply)
	}

	// The same answer goes to the group once a second at most, except against a probe (§6).
	key := fmt.Sprint(p.link.index, reply.Answer)
	if now.Sub(m.sent[key]) < time.Second && len(query.Ns) == 0 {
		if _, onSubnet := p.link.addressFor(p.peer.Addr()); !onSubnet {
			return nil // it could not be reached, and has just heard the answer
		}

		return encode(p.link, p.peer, reply)
	}

	if len(m.sent) > maxAnswers {
		clear(m.sent)
	}

	m.sent[key] = now
	return encode(p.link, netip.AddrPort{}, reply)
}
