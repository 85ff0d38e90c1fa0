package dvb

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const sdp = "v=0\r\nc=IN IP4 239.1.1.1/5\r\na=flute-tsi:3\r\nm=application 4000 FLUTE/UDP 0\r\nm=video 4100 " +
	"RTP/AVP 96\r\n" +
	"m=application 4002 RTP/AVP 100\r\na=rtpmap:100 NOTIF/90000\r\n"

var start = time.Unix(1_800_000_000, 0)

// air sends to a Receiver that knows the channels of sdp.
type air struct {
	*Center
	t        *testing.T
	receiver *Receiver
	clock    *clock.Manual
	faults   fault.Counter
	count    uint32
}

func newAir(t *testing.T, filters ...string) *air {
	t.Helper()
	a := &air{t: t, clock: clock.NewManual(start)}
	var err error
	a.Center, err = NewCenter(Config{
		Clock:        a.clock,
		Descriptions: map[string][]byte{"sdp": []byte(sdp)},
		Filters:      filters,
		Changed:      func() {},
	})

	require.NoError(t, err)
	a.receiver = a.NewReceiver(a.clock.Now, &a.faults)
	return a
}

func (a *air) send(port uint16, payloads ...[]byte) {
	for _, payload := range payloads {
		require.True(a.t, a.receiver.Push(&udp.Datagram{
			Time:    a.clock.Now(),
			Dst:     netip.AddrPortFrom(netip.MustParseAddr("239.1.1.1"), port),
			Payload: payload,
		}))
	}
}

// file sends an object backwards and ahead of its FDT.
func (a *air) file(name, mediaType, extension, content string) {
	a.count++
	p := lct.FLUTE{Packet: lct.Packet{TSI: 3, TOI: a.count}, Instance: a.count, Encoding: 3}
	packets := p.Packets(gz.Deflate([]byte(content)), 16, 3)
	slices.Reverse(packets)
	p.TOI = 0
	a.send(4000, append(packets, p.Packets(gz.Deflate(fmt.Appendf(nil,
		`<FDT-Instance><File TOI="%d" Content-Location=%q Content-Type=%q Content-Encoding="gzip">%s</File>`+
			`</FDT-Instance>`,
		a.count, name, mediaType, extension)),
		50, 2)...)...)
}

// generic sends a generic part of type 9 and id 1.
func (a *air) generic(version, action int, children string) {
	a.file("generic", notif.TypeGeneric, "", fmt.Sprintf(
		`<NotificationDescription NotificationType="9" MessageID="1" Version="%d" `+
			`Action="%d">%s</NotificationDescription>`,
		version,
		action,
		children,
	))
}

func (a *air) rtp(sequence uint16, timestamp uint32, payload []byte) {
	a.send(4002,
		(&rtp.Packet{Type: 100, Sequence: sequence, Timestamp: timestamp, SSRC: 5, Payload: payload}).Marshal())
}

// expect lets seconds pass, and compares all that is listed.
func (a *air) expect(seconds int, want string) {
	a.t.Helper()
	a.clock.Advance(time.Duration(seconds) * time.Second)
	var got []string
	for _, n := range a.List() {
		got = append(got, strings.TrimSpace(fmt.Sprintf("%d/%d v%d %s %s", n.Type, n.MessageID, n.Version, n.State,
			n.Text)))
	}

	require.Equal(a.t, want, strings.Join(got, "; "), a.faults.Counts())
}

func launchAt(seconds int) uint32 { return ntp.Seconds(start) + uint32(seconds) }

func message(id uint32, text string, filters ...notif.Filter) notif.Message {
	return notif.Message{
		Description: notif.Description{
			Fields:  notif.Fields{notif.Type: 9, notif.ID: id, notif.Version: 0},
			Filters: filters,
		},
		Parts: []mime.File{{Type: "text/plain", Data: []byte(text)}},
	}
}

func packed(messages ...notif.Message) string {
	return string(mime.MarshalPackage(notif.Pack(messages...)))
}

func validate(t *testing.T, document []byte) xmldoc.Element {
	t.Helper()
	testkit.Run(t, document, "xmllint", "--nonet", "--noout", "--schema", "testdata/notification.xsd", "-")
	root, err := xmldoc.Parse(document)
	require.NoError(t, err)
	return root
}
