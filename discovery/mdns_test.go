package discovery

import (
	"log/slog"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
	"github.com/stretchr/testify/require"
)

// The protocols have no socket, so these tests send nothing.

var (
	home     = link{index: 2, name: "eth0", prefixes: []netip.Prefix{netip.MustParsePrefix("192.0.2.1/24")}}
	phone    = netip.MustParseAddrPort("192.0.2.2:5353")
	stranger = netip.MustParseAddrPort("198.51.100.9:5353")
	now      = time.Unix(1e9, 0)
)

func testConfig() *Config {
	return &Config{
		Log:      slog.New(slog.DiscardHandler),
		Listen:   netip.MustParseAddrPort("0.0.0.0:8330"),
		UUID:     "the-uuid",
		DeviceID: 0xa3000001,
	}
}

// describeDNS returns what some packets hold, as a zone file would with single spaces.
func describeDNS(t *testing.T, packets []packet) string {
	t.Helper()

	var words []string
	for _, p := range packets {
		message := new(dns.Msg)
		require.NoError(t, message.Unpack(p.data))
		words = append(words, strings.Fields(message.String())...)
	}

	return strings.Join(words, " ")
}

func send(t *testing.T, m *mdns, from netip.AddrPort, message *dns.Msg) []packet {
	t.Helper()
	data, err := message.Pack()
	require.NoError(t, err)

	return m.answer(packet{link: home, peer: from, data: data}, now)
}

func probingResponder() *mdns {
	m := newMDNS(testConfig())
	m.setLinks([]link{home}, now)

	return m
}

func announcedResponder() *mdns {
	m := probingResponder()
	for m.isBusy() {
		m.step(now)
	}

	return m
}

func question(name string, kind uint16) *dns.Msg { return new(dns.Msg).SetQuestion(name, kind) }

func addressRecord(address string) []dns.RR {
	const name = "atsc3gw.local."

	header := dns.RR_Header{Name: name, Rrtype: dns.TypeA, Class: dns.ClassINET, Ttl: hostTTL}
	return []dns.RR{&dns.A{Hdr: header, A: net.ParseIP(address)}}
}

func TestThreeProbesAndThenTwoAnnouncements(t *testing.T) {
	m := probingResponder()
	require.Empty(t, send(t, m, phone, question("atsc3gw.local.", dns.TypeA)), "the name is not ours yet")

	var steps []string
	for m.isBusy() {
		text := describeDNS(t, m.step(now))
		steps = append(steps, regexp.MustCompile(`AUTHORITY SECTION|ANSWER SECTION`).FindString(text))
	}

	const (
		probe        = "AUTHORITY SECTION"
		announcement = "ANSWER SECTION"
	)

	require.Equal(t, []string{probe, probe, probe, announcement, "", "", "", announcement}, steps)
}

func TestAnswers(t *testing.T) {
	for want, query := range map[string]*dns.Msg{
		`atsc3gw.local. 120 CLASS32769 A ` +
			`192.0.2.1`: question("ATSC3GW.local.", dns.TypeA),
		`atsc3gw.local. 120 CLASS32769 NSEC ` +
			`atsc3gw.local. A`: question("atsc3gw.local.", dns.TypeAAAA),
		`_http._tcp.local. 4500 IN PTR ` +
			`atsc3gw._http._tcp.local.`: question("_http._tcp.local.", dns.TypePTR),
		`atsc3gw._http._tcp.local. 120 CLASS32769 SRV 0 0 8330 ` +
			`atsc3gw.local.`: question("atsc3gw._http._tcp.local.", dns.TypeSRV),
		`atsc3gw._atsc3gw._tcp.local. 4500 CLASS32769 TXT "txtvers=1" ` +
			`"api=/api/v1"`: question("atsc3gw._atsc3gw._tcp.local.", dns.TypeTXT),
	} {
		answers := send(t, announcedResponder(), phone, query)
		require.Contains(t, describeDNS(t, answers), "ANSWER SECTION: "+want)
		require.Zero(t, answers[0].peer, "it goes to the group")
	}
}

func TestWhatIsNotAnswered(t *testing.T) {
	m := announcedResponder()
	require.Empty(t, send(t, m, phone, question("other.local.", dns.TypeA)))
	require.Empty(t, send(t, m, stranger, question("atsc3gw.local.", dns.TypeA)))

	knowing := question("atsc3gw.local.", dns.TypeA)
	knowing.Answer = addressRecord("192.0.2.1")
	require.Empty(t, send(t, m, phone, knowing))
}

func TestWhoGetsAUnicastAnswer(t *testing.T) {
	m := announcedResponder()
	resolver := netip.MustParseAddrPort("192.0.2.2:40000")
	answers := send(t, m, resolver, question("atsc3gw.local.", dns.TypeA))
	require.Equal(t, resolver, answers[0].peer)
	require.Contains(t, describeDNS(t, answers), "atsc3gw.local. 10 IN A 192.0.2.1")

	require.Zero(t, send(t, m, phone, question("atsc3gw.local.", dns.TypeA))[0].peer)
	require.Equal(t, phone, send(t, m, phone, question("atsc3gw.local.", dns.TypeA))[0].peer, "within a second")
}

func TestConflicts(t *testing.T) {
	for name, c := range map[string]struct {
		message *dns.Msg
		want    string
	}{
		"another host has the name": {response(addressRecord("192.0.2.9")), "atsc3gw-2"},
		"our own echo":              {response(addressRecord("192.0.2.1")), "atsc3gw"},
		"a probe that wins":         {&dns.Msg{Ns: addressRecord("192.0.2.9")}, "atsc3gw-2"},
		"a probe that loses":        {&dns.Msg{Ns: addressRecord("192.0.2.0")}, "atsc3gw"},
	} {
		m := probingResponder()
		send(t, m, phone, c.message)
		require.Equal(t, c.want, m.name(), name)
	}

	owner := announcedResponder()
	send(t, owner, phone, response(addressRecord("192.0.2.9")))
	require.Equal(t, "atsc3gw", owner.name())
	require.Contains(t, describeDNS(t, owner.step(now)), "AUTHORITY SECTION", "an owner probes again first")
}

func TestGoodbye(t *testing.T) {
	goodbye := describeDNS(t, announcedResponder().setLinks(nil, now))
	require.Contains(t, goodbye, "atsc3gw.local. 0 CLASS32769 A 192.0.2.1")
	require.NotContains(t, goodbye, enumeration)
}

func TestEveryTypeThatANameLacksIsDenied(t *testing.T) {
	answers := send(t, announcedResponder(), phone, question("atsc3gw.local.", dns.TypeHTTPS))
	require.Contains(
		t,
		describeDNS(t, answers),
		"ANSWER SECTION: atsc3gw.local. 120 CLASS32769 NSEC atsc3gw.local. A ;",
	)
	require.Zero(t, answers[0].delay)

	answers = send(t, announcedResponder(), phone, question("atsc3gw._http._tcp.local.", dns.TypeA))
	require.Contains(t, describeDNS(t, answers), "ANSWER SECTION: atsc3gw._http._tcp.local. 120 CLASS32769 NSEC")
}

func TestASharedRecordWaits(t *testing.T) {
	answers := send(t, announcedResponder(), phone, question("_http._tcp.local.", dns.TypePTR))
	var out outbox
	require.Empty(t, out.exchange(answers, now))
	require.Empty(t, out.exchange(nil, now.Add(19*time.Millisecond)))
	require.Len(t, out.exchange(nil, now.Add(120*time.Millisecond)), 1)
}

func TestMulticastFromAnotherSubnetIsLocal(t *testing.T) {
	data, err := question("atsc3gw.local.", dns.TypeA).Pack()
	require.NoError(t, err)
	answers := announcedResponder().answer(packet{link: home, peer: stranger, data: data, isMulticast: true}, now)
	require.Len(t, answers, 1)
	require.Zero(t, answers[0].peer)
}
