package receive

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// retuned returns an air that has recalled another, by way of JSON, and has had no datagram.
func retuned(t *testing.T, before *air) *air {
	t.Helper()
	stored, err := json.Marshal(before.Remember())
	require.NoError(t, err)
	var memory Memory
	require.NoError(t, json.Unmarshal(stored, &memory))

	a := newAir()
	a.Recall(&memory)

	return a
}

func TestARememberedServicePlaysBeforeAnyOfItsSignaling(t *testing.T) {
	a := retuned(t, tunedToMedia())
	require.Empty(t, a.services, "nothing has shown that it is still on the air")

	a.object(1, 5, 8, mediaSegment(5, 10))
	require.Len(t, a.segments, 1)
	require.Equal(t, "r", a.segments[0].Track.ID)
	require.Empty(t, a.tables, "nobody is told of old tables")
	require.Empty(t, a.services[first].Fragments)
	a.requireNoFaults(t)

	a.slt(0, 7, entry(1, home))
	again := retuned(t, a)
	again.object(1, 9, 8, mediaSegment(9, 10))
	require.Len(t, again.segments, 1, "a reception that was too short for the SLS forgets nothing")
}

func TestWhatTheStationSendsReplacesWhatIsRemembered(t *testing.T) {
	a := retuned(t, tunedToMedia())
	a.fragment(`<S-TSID><RS>` + strings.ReplaceAll(mediaChannel, "init.mp4", "new.mp4") + `</RS></S-TSID>`)
	a.object(1, 999, 5, initSegment(500))
	a.object(1, 5, 8, mediaSegment(5, 10))
	require.EqualValues(t, 500, a.segments[0].Track.Init.Timescale, "although the old MPD names the old one")

	a.slt(1, 8, entry(1, netip.MustParseAddrPort("239.0.0.2:5000")))
	require.Contains(t, a.services, first, "another group's SLT says nothing of it")

	a.slt(0, 9, entry(1, home))
	require.NotContains(t, a.services, first)
	require.Contains(t, a.services, media.ServiceID{BSID: 9, Service: 1})
}

func TestRememberedEventsAndFileNamesAreNotUsed(t *testing.T) {
	const (
		files = `<LS tsi="2"><SrcFlow><EFDT><FDT-Instance><File TOI="1" Content-Location="old"/>` +
			`</FDT-Instance></EFDT></SrcFlow></LS>`
		events = `<EventStream schemeIdUri="urn:quiz"><Event id="1"/></EventStream><AdaptationSet`
	)

	before := tuned(mediaChannel + files)
	before.object(0, 2, 0, `<MPD>`+strings.Replace(period("p", ""), "<AdaptationSet", events, 1)+`</MPD>`)
	before.object(1, 999, 5, initSegment(1000))
	require.Len(t, before.events, 1)

	a := retuned(t, before)
	a.object(2, 1, 1, "new content")
	a.object(1, 5, 8, mediaSegment(5, 10))
	require.Len(t, a.segments, 1)
	require.Empty(t, a.events)
	require.Empty(t, a.files)
}

func TestStrictModeRecallsNothing(t *testing.T) {
	a := retuned(t, tunedToMedia())
	a.Policy = func() Policy { return Policy{Strict: true} }
	a.object(1, 5, 8, mediaSegment(5, 10))
	require.Empty(t, a.services)
}
