package bits_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// Each parser's error says how much there was, and how much it needed.
func TestParsersGiveTheSizes(t *testing.T) {
	ignore := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"LCT header does not fit its packet: found 3 bytes, needed 4":   new(lct.Packet).Parse([]byte{0x10, 0, 0}),
		"LCT header does not fit its packet: found 4 bytes, needed 36":  new(lct.Packet).Parse([]byte{0x10, 0, 9, 0}),
		"MMTP header does not fit its packet: found 5 bytes, needed 12": new(mmt.Packet).Parse(make([]byte, 5)),
		"its lengths say: found 8 bytes, " +
			"needed 102": ignore(mmt.AppendUnits(nil, []byte{0, 100, 0, 0, 0, 0, 0, 0})),
		"its header says: found 7 bytes, needed 20": new(udp.IPPacket).Parse(make([]byte, 7)),
		"its header says: found 3 bytes, needed 11": new(alp.Packet).Parse([]byte{0, 9, 0}),
		"its lengths say: found 9 bytes, " +
			"needed 59": ignore(lls.Parse([]byte{0xfe, 0, 0, 0, 1, 1, 0, 0, 50})),
		"not an RTP packet: found 10 bytes, " +
			"needed 12": new(rtp.Packet).Parse(append([]byte{0x80}, make([]byte, 9)...)),
		"its header does not fit: found 9 bytes, " +
			"needed 33": ignore(sg.ParseUnit([]byte{0, 0, 0, 0, 0, 0, 0, 0, 2})),
		"cut short: found 2 bytes, " +
			"needed 16": ignore(mime.Entity{
			Header: mime.Header{"transfer-encoding": "chunked"},
			Body:   []byte("10\nab"),
		}.Payload()),
	} {
		require.ErrorContains(t, err, want)
	}
}
