package discovery

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestSearches(t *testing.T) {
	for name, c := range map[string]struct {
		from    netip.AddrPort
		request string
		answers int
	}{
		"for a primary device": {phone, "M-SEARCH * HTTP/1.1\r\nST: " + PrimaryDevice, 1},
		"for all":              {phone, "M-SEARCH * HTTP/1.1\r\nst: ssdp:all", 3},
		"for something else":   {phone, "M-SEARCH * HTTP/1.1\r\nST: urn:printer", 0},
		"from beyond the link": {stranger, "M-SEARCH * HTTP/1.1\r\nST: ssdp:all", 0},
		"an announcement":      {phone, "NOTIFY * HTTP/1.1\r\nST: ssdp:all", 0},
	} {
		s := &ssdp{config: testConfig()}
		answers := s.answer(packet{link: home, peer: c.from, data: []byte(c.request)}, now)
		require.Len(t, answers, c.answers, name)

		for _, answer := range answers {
			require.Equal(t, c.from, answer.peer)
			require.Contains(t, string(answer.data), "\r\nLOCATION: http://192.0.2.1:8330/companion/device.xml\r\n")
			require.Contains(t, string(answer.data), "\r\nUSN: uuid:the-uuid")
		}
	}
}

func TestAnnouncementsAreRenewedAndWithdrawn(t *testing.T) {
	s := &ssdp{config: testConfig()}
	s.setLinks([]link{home}, now)

	sent := 0
	for ; sent == 0 || s.isBusy(); sent++ {
		require.Contains(t, string(s.step(now)[0].data), "NTS: ssdp:alive")
	}

	require.Equal(t, 3, sent)
	require.Empty(t, s.step(now.Add(9*time.Minute)))
	require.Len(t, s.step(now.Add(10*time.Minute)), 3)
	require.Contains(t, string(s.setLinks(nil, now)[0].data), "NTS: ssdp:byebye")
}

func TestAnswersToTheGroupsSearchAreSpreadOverMX(t *testing.T) {
	search := func(mx string) []packet {
		request := []byte("M-SEARCH * HTTP/1.1\r\nST: ssdp:all" + mx)
		return (&ssdp{config: testConfig()}).answer(
			packet{link: home, peer: phone, data: request, isMulticast: true},
			now,
		)
	}

	require.Empty(t, search(""))
	require.Len(t, search("\r\nMX: 120"), 3)
	for _, answer := range search("\r\nMX: 120") {
		require.Positive(t, answer.delay)
		require.Less(t, answer.delay, 5*time.Second)
	}
}
