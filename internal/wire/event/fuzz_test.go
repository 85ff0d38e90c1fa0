package event_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
)

func FuzzParse(f *testing.F) {
	m := event.Message{Scheme: "s", Timescale: 1, Data: []byte("d")}
	pause := event.Frame{Action: event.ActionPause}
	target := func(_ *testing.T, data []byte) {
		_, _ = event.ParseRequest(data)
		_, _ = event.ParseNotification(data)
		_, _ = event.ParseAEI(data)
		_, _ = event.ParseObject(event.TypeROUTE, data)
		_, _ = event.ParseObject(event.TypeMMT, data)
	}

	seeds.Fuzz(f, target,
		[][]byte{event.EmsgObject("m", "p", 1, m.Emsg()), event.EvtiObject("a", 1, m.Evti()), pause.Marshal()},
		seeds.Documents("<AEI"),
	)
}
