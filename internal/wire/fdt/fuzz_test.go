package fdt_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
)

func FuzzParse(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(fdt.Parse),
		seeds.Texts(
			`<FDT-Instance><File TOI="1"><Alternate-Content-Location-1>a</Alternate-Content-Location-1></File>`+
				`</FDT-Instance>`,
		),
	)
}
