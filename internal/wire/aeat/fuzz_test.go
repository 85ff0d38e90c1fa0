package aeat_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

func FuzzTables(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(aeat.Parse, aeat.ParseOnscreen),
		seeds.Documents("<AEAT"),
		seeds.Texts(
			`<OnscreenMessageNotification><KeepScreenClear bsid="1" serviceId="2" serviceIdRange="3" `+
				`notificationDuration="PT5S"/></OnscreenMessageNotification>`,
		),
	)
}
