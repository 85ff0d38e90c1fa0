package capability_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/capability"
)

func FuzzMeets(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		_, _ = capability.Gateway.Meets(string(data))
	}

	seeds.Fuzz(f, target,
		seeds.Texts(`509 50a & 1=2 |`),
	)
}
