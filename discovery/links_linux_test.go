package discovery

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
)

func TestHomeLinks(t *testing.T) {
	testkit.InNamespace(t, func() {
		testkit.Cable(t)
		testkit.IP(
			t,
			"link add docker0 type veth peer name container",
			"address add 198.51.100.1/24 dev docker0",
			"link set docker0 up",
		)

		for name, c := range map[string]struct {
			listen     string
			skip, want []string
		}{
			"all but containers":         {"0.0.0.0:1", nil, []string{"in", "out"}},
			"not the one to a tuner":     {"0.0.0.0:1", []string{"in"}, []string{"out"}},
			"only the one listened on":   {"192.0.2.2:1", nil, []string{"in"}},
			"a tuner's, if there is one": {"192.0.2.2:1", []string{"in"}, []string{"in"}},
		} {
			config := Config{Listen: netip.MustParseAddrPort(c.listen), Skip: c.skip}

			var names []string
			for _, l := range config.homeLinks() {
				names = append(names, l.name)
			}

			require.ElementsMatch(t, c.want, names, name)
		}
	})
}
