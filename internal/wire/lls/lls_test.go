package lls_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// document returns the XML of a corpus file, which may be a whole datagram.
func document(t *testing.T, name string, id lls.TableID) []byte {
	t.Helper()
	data := testkit.Corpus(t, name)
	if !strings.HasSuffix(name, ".bin") {
		return data
	}

	packet, err := lls.Parse(data)
	require.NoError(t, err)
	require.Equal(t, id, packet.Tables[0].ID)
	data, err = packet.Tables[0].XML()
	require.NoError(t, err)
	return data
}

func TestCorpusSLTs(t *testing.T) {
	for name, want := range map[string]string{
		"lls/2019_01_07_slt_route_dash.bin": "[0] 2: 11 45.1 NATNL route 239.255.1.1:49152",
		"lls/2019_04_03_skt_test2.bin":      "[50] 1: 1001 1.1 MMT HD mmtp 239.255.50.1:51001",
		"lls/slt.bin":                       "[50] 5: 1001 10.1 ATEME MMT 1 mmtp 239.255.10.1:51001",
		"lls/slt-el-paso-2026.xml":          "[2828] 10: 5001 14.1 KFOX route 239.255.14.1:5000",
		"lls/slt-san-diego.xml":             "[372] 5: 1372 0.0 ESG route 239.101.0.255:8000",
		"schemas/SLT-Example-20180228.xml":  "[1234 5678] 2: 1 8.1 KUSER route 1.2.3.4:99",
		"schemas/SLT-Example2-20180228.xml": "[65535] 5: 23423 7.1 WXYZ-7.1 route 239.255.7.1:1",
	} {
		slt, err := lls.ParseSLT(document(t, name, lls.TableSLT))
		require.NoError(t, err, name)
		require.Empty(t, slt.Skipped, name)
		s := slt.Services[0]
		require.Equal(t, want, fmt.Sprintf("%v %d: %d %d.%d %s %s %s",
			slt.BSIDs, len(slt.Services), s.ID, s.Major, s.Minor, s.Name, s.Signaling.Protocol, s.Signaling.Dst))

		again, err := lls.ParseSLT(slt.Marshal())
		require.NoError(t, err, name)
		require.Equal(t, withoutSources(slt), withoutSources(again), name)
	}
}

func withoutSources(slt *lls.SLT) *lls.SLT {
	slt.Source = xmldoc.Element{}
	for i := range slt.Services {
		slt.Services[i].Source = xmldoc.Element{}
	}

	return slt
}

func TestProtectedAndBroadbandServices(t *testing.T) {
	slt, err := lls.ParseSLT(testkit.Corpus(t, "lls/slt-el-paso-2026.xml"))
	require.NoError(t, err)
	slt = withoutSources(slt)
	require.Equal(t, lls.Service{
		ID:         5004,
		GlobalID:   "https://doi.org/10.5239/F1BC-7AFD",
		Major:      9,
		Minor:      1,
		Name:       "KTSM",
		Category:   lls.CategoryVideo,
		Protected:  true,
		DRMSystems: []string{"urn:uuid:edef8ba9-79d6-4ace-a3c8-27dcd51d21ed"},
		Signaling: lls.Signaling{
			Protocol: lls.ProtocolROUTE,
			Src:      netip.MustParseAddr("172.16.200.1"),
			Dst:      netip.MustParseAddrPort("239.255.9.1:5000"),
		},
	}, slt.Services[3])

	require.True(t, slt.Services[6].BroadbandRequired)
	require.Equal(t, lls.CategoryApp, slt.Services[9].Category)
}

func TestCorpusSystemTimes(t *testing.T) {
	for name, want := range map[string]lls.SystemTime{
		"lls/2019_04_03_skt_test1.bin":         {37, 9 * time.Hour, false},
		"lls/lls-systemtime.bin":               {37, -8 * time.Hour, false},
		"lls/system_time_message.bin":          {37, -5 * time.Hour, false},
		"lls/systemtime.xml":                   {37, -8 * time.Hour, false},
		"schemas/SYSTIME-Example-20170921.xml": {60, -8 * time.Hour, true},
	} {
		got, err := lls.ParseSystemTime(document(t, name, lls.TableSystemTime))
		require.NoError(t, err, name)
		require.Equal(t, want, got, name)
		got, err = lls.ParseSystemTime(want.Marshal())
		require.NoError(t, err)
		require.Equal(t, want, got, name)
	}
}

func TestABadServiceCostsOnlyItself(t *testing.T) {
	slt, err := lls.ParseSLT([]byte(`<SLT bsid="1"><Service serviceId="70000"/><Service serviceId="2"/>
		<Service serviceId="3"><BroadcastSvcSignaling slsDestinationIpAddress="x"/></Service></SLT>`))
	require.NoError(t, err)
	require.Equal(t, []lls.Service{{ID: 2}}, withoutSources(slt).Services)
	require.Len(t, slt.Skipped, 2)
}

func TestSignedMultiTable(t *testing.T) {
	wire := []byte{0xfe, 7, 1, 4, 2, 1, 4, 0, 1, 'a', 3, 9, 0, 2, 'b', 'c', 0, 3, 's', 'i', 'g'}
	want := lls.Packet{
		Group:      7,
		GroupCount: 2,
		Signed:     wire[4:16],
		Signature:  []byte("sig"),
		Tables:     []lls.Table{{lls.TableSLT, 4, []byte("a")}, {lls.TableSystemTime, 9, []byte("bc")}},
	}

	got, err := lls.Parse(wire)
	require.NoError(t, err)
	require.Equal(t, want, got)
	require.Equal(t, wire, want.Marshal())
	for n := range wire {
		_, err := lls.Parse(wire[:n])
		require.Error(t, err)
	}
}
