package held_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/held"
)

func FuzzParse(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(held.Parse, held.ParseDWD),
		seeds.Documents("<HELD"),
		seeds.Texts(
			`<DWD><DistributionWindow startTime="2026-01-01T00:00:00Z" lctTSIRef="1"><AppContextId `+
				`dwFilterCode="1">a</AppContextId></DistributionWindow></DWD>`,
		),
	)
}
