package rtp_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
)

func FuzzParse(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(new(rtp.Packet).Parse, rtp.ParseSenderReport),
		seeds.Payloads(5022, 5023),
	)
}
