package notif_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
)

func FuzzParse(f *testing.F) {
	description := notif.Description{Fields: notif.Fields{notif.Type: 1, notif.ID: 2}, Filters: []notif.Filter{{}}}
	m := notif.Message{Description: description, Parts: []mime.File{{Data: []byte("x")}}}
	payload := notif.Payload{Description: description, Format: notif.FormatAction}
	open := func(b []byte) { _, _ = notif.Open(mime.File{Type: notif.TypeContainer, Data: b}, notif.Outer{}) }

	seeds.Fuzz(f, seeds.Parsers(notif.ParsePayload, notif.ParseAccess, notif.ParseSDP, notif.ParseInit, open),
		[][]byte{mime.MarshalPackage(notif.Pack(m, m)), payload.Marshal(), notif.MarshalTimers(1, 2, 3)},
		[][]byte{notif.MarshalAccess(notif.Bootstrap.Addr(), notif.Channel{Dst: notif.Bootstrap})},
		seeds.Texts("c=IN IP4 1.1.1.1\nm=application 1 RTP/AVP 9\na=rtpmap:9 NOTIF/1\n"),
	)
}
