package signaling_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/signaling"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

func TestAFragmentPointsToItsSuccessor(t *testing.T) {
	arrived := time.Unix(100, 0)
	change := time.Unix(200, 0)
	service := &media.Service{
		Fragments: []sls.Fragment{{Kind: sls.KindMPD}, {Kind: sls.KindUSBD, NextURL: "https://station.test/next"}},
		Upcoming:  []sls.Fragment{{Kind: sls.KindMPD, Arrived: arrived, ValidFrom: change}},
	}

	require.Equal(t, []sls.Fragment{
		{Kind: sls.KindMPD, NextURL: "ours", AvailAt: arrived, ValidUntil: change},
		{Kind: sls.KindUSBD},
	}, signaling.Current(service, "ours"))
}

func TestTheSLTNamesOurServersInPlaceOfTheStations(t *testing.T) {
	const usageReports = 3

	entry := lls.Service{ID: 1, Name: "A long name"}
	for urlType := range uint8(4) {
		entry.URLs = append(entry.URLs, lls.InetURL{Type: urlType + 1, URL: "https://station.test/"})
	}

	servers := signaling.Servers{Signaling: "s", ESG: "g", Events: "e"}
	slt, err := lls.ParseSLT(signaling.SLT(9, []*media.Service{{Entry: entry}}, nil, servers))
	require.NoError(t, err)

	require.Equal(t, []lls.InetURL{{Type: 1, URL: "s"}, {Type: 2, URL: "g"}, {Type: 4, URL: "e"}}, slt.URLs)
	require.Equal(t, []lls.InetURL{{Type: usageReports, URL: "https://station.test/"}}, slt.Services[0].URLs)
	require.Equal(t, "A long", slt.Services[0].Name)
}

func TestTheSLTKeepsAllThatItDoesNotMeanToChange(t *testing.T) {
	const document = `<SLT xmlns="urn:slt" xmlns:x="urn:x" bsid="9"><SLTCapabilities>0509</SLTCapabilities>
		<Service serviceId="1" hidden="true" hideInGuide="1" essential="false" configuration="Broadcast">
		<CodecStrings><Codecs kind="1">ac-4</Codecs></CodecStrings>
		<SimulcastTSID simulcastMajorChannelNo="3">77</SimulcastTSID><SvcCapabilities>050B</SvcCapabilities>
		<OtherBsid type="3">5</OtherBsid><OtherBsid type="1">6 7</OtherBsid><OtherRf otherBsidRf="503"/>
		<x:Own>kept</x:Own></Service></SLT>`

	original, err := lls.ParseSLT([]byte(document))
	require.NoError(t, err)

	tables := []*media.Table{{ID: lls.TableSLT, XML: []byte(document)}}
	ours := signaling.SLT(9, []*media.Service{{Entry: original.Services[0]}}, tables, signaling.Servers{})
	require.Regexp(t, `(?s)<SLTCapabilities>0509<.*hideInGuide="true" configuration="Broadcast" essential="false".*`+
		`<Codecs kind="1">ac-4<.*<SimulcastTSID simulcastMajorChannelNo="3">77<.*<SvcCapabilities>050B<.*`+
		`type="3">5<.*type="1">6 7<.*<OtherRf otherBsidRf="503"/>.*xmlns:x="urn:x">kept<`, string(ours))
}
