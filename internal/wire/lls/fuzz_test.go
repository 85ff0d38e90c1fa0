package lls_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func FuzzTables(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(lls.Parse, lls.ParseSLT, lls.ParseSystemTime),
		seeds.Payloads(lls.Address.Port()),
		seeds.Documents("<SLT"),
		seeds.Documents("<SystemTime"),
	)
}
