package receive

import (
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

func (a *air) ids() (ids []string) {
	for _, id := range slices.SortedFunc(maps.Keys(a.services), media.ServiceID.Compare) {
		ids = append(ids, id.String())
	}

	return ids
}

func TestServicesFollowTheSLTs(t *testing.T) {
	a := newAir()
	other := netip.MustParseAddrPort("239.0.0.2:5000")
	require.ErrorIs(t, a.Diagnose(), errNoServices)
	a.slt(0, 7, entry(1, home))
	a.slt(1, 7, entry(2, other))
	a.slt(0, 8, entry(1, other))
	require.Equal(t, []string{"7-1", "7-2", "8-1"}, a.ids())
	require.Equal(t, []netip.AddrPort{home, other, lls.Address}, a.Groups())

	renamed := entry(1, home)
	renamed.Name = "News"
	a.slt(0, 7, renamed) // under the same version
	require.Equal(t, "News", a.services[first].Name)

	a.wait(time.Hour)
	a.slt(0, 7, renamed)
	require.Len(t, a.ids(), 3, "an outage drops nothing")
	for range 5 {
		a.wait(5 * time.Second)
		a.slt(0, 7, renamed)
	}

	require.Equal(t, []string{"7-1"}, a.ids())
	require.Equal(t, []netip.AddrPort{home, lls.Address}, a.Groups())
	require.Len(t, a.tables, 4, "repeats are not handed on")
}

func TestBadTableCostsOnlyItself(t *testing.T) {
	a := tuned("")
	a.dst = lls.Address
	a.send([]byte("\x01\x00\x00\x01<SLT"))
	require.Equal(t, []string{"7-1"}, a.ids())
	require.Equal(t, []fault.Reason{fault.BadTable}, a.reasons())
}

func TestSignaledSourceIsPreferred(t *testing.T) {
	a := newAir()
	a.slt(0, 7, entry(1, home))
	a.src = netip.MustParseAddr("192.0.2.9")
	a.fragment(`<S-TSID><RS>` + fileChannel + `</RS></S-TSID>`)
	a.object(1, 1, 1, "replayed")
	a.src = sender
	a.object(1, 2, 1, "signaled")
	a.src = netip.MustParseAddr("192.0.2.9")
	a.object(1, 3, 1, "stranger")
	require.Equal(t, map[string]string{"f1": "replayed", "f2": "signaled"}, a.received())
}

func TestServicesShareASession(t *testing.T) {
	a := newAir()
	a.slt(0, 7, entry(1, home), entry(2, home))
	a.fragment(
		`<BundleDescriptionROUTE><UserServiceDescription serviceId="1"><Name>One</Name></UserServiceDescription>` +
			`</BundleDescriptionROUTE>`,
	)

	require.Equal(t, "One", a.services[first].Name)
	require.Empty(t, a.services[media.ServiceID{BSID: 7, Service: 2}].Fragments)
}
