package area_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/home/area"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

func FuzzParseHome(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		if home, err := area.ParseHome(string(data)); err == nil {
			home.IsWithin([]aeat.Location{{Type: "FIPS"}})
		}
	}

	seeds.Fuzz(f, target,
		seeds.Texts(`fips:032003;36.1,-115.1`),
	)
}
