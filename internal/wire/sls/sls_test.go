package sls

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// summarize parses each fragment and gives its telling values.
func summarize(t *testing.T, b Bundle) string {
	t.Helper()
	var parts []string
	for _, f := range b.Fragments {
		part := fmt.Appendf(nil, "%s v%d", f.Name, f.Version)
		switch f.Kind {
		case KindUSBD:
			u, err := ParseUSBD(f.Data)
			require.NoError(t, err)
			part = fmt.Append(part, " ", u.ServiceID, u.Names, len(u.Broadcast))

		case KindSTSID:
			s, err := ParseSTSID(f.Data)
			require.NoError(t, err)
			c := s.Channels[0]
			part = fmt.Appendf(part, " %d %s:%d/%d %q %q %d", len(s.Channels), c.Dst, c.Port, c.TSI,
				c.Source.Representation, c.Source.EFDT.Template, c.Source.EFDT.Files[0].TOI)

		case KindMPD:
			m, err := mpd.Parse(f.Data)
			require.NoError(t, err)
			for _, p := range m.Periods {
				part = fmt.Appendf(part, " %s#%d", p.ID, p.Representations[0].Template.StartNumber)
			}

		default:
		}

		parts = append(parts, string(part))
	}

	return strings.Join(parts, "; ")
}

func sba(mpd string) string {
	return `usbd.xml v1 1 [ATCst1] 2; stsid.xml v1 2 239.255.17.1:8000/1 "0" "test-0-$TOI$.mp4v" 2100000000; mpd.xml ` +
		mpd + "; held.xml v1"
}

func TestCorpusBundles(t *testing.T) {
	for name, want := range map[string]string{
		"ksnv-2020/tsi0-toi4653069.sls": `usbd.rusd v38 5004 [] 4; stsid.sls v122 6 239.255.50.4:5004/100 ` +
			`"Video1_1" "video-$TOI$.mp4v" 1; mpd.mpd v145 P0#0; held.held v1`,
		"phoenix-2019/0-196655": `usbd257.xml v47 257 [] 0; stsid257.xml v47 2 239.255.0.254:8000/1 "" "" 48`,
		"phoenix-2019/0-2147942400": `usbd.xml v1 2 [RT1] 2; stsid.xml v1 2 239.255.1.1:49152/3000 "v1" ` +
			`"v1-$TOI$.mp4v" 2; mpd.xml v1 P0#1`,
		"phoenix-2019/0-458758": `mpd80.xml v6 P0#1; stsid80.xml v1 2 239.255.35.14:3514/10 ` +
			`"Video1_$ProfileId$" "video-$TOI$.mp4v" 4294967295; usbd80.xml v6 80 [] 2`,
		"draft-2017/multipart.xml": `stsid27.xml v2 1 239.255.11.5:5001/10 "1" "video/$TOI$.m4s" 2576484; ` +
			`mpd27.xml v2 p2#2576485 p3#2576505; usbd27.xml v2 27 [] 1`,
		"signed-2020/enensys-lab.sls": `mpd.xml v66 P0#712; stsid.xml v4 2 239.1.120.120:49152/3000 "v1_1" ` +
			`"video-$TOI$.mp4v" 4294967295; usbd.xml v0 1 [BBD1] 2`,
		"aus-2021/mpd8.xml":           `mpd.xml v0 1#1`,
		"app-only-2026/roxi-usbd.xml": `usbd.xml v0 5011 [] 0`,
		"app-only-2026/roxi-held.xml": `held.xml v0`,
		"sba-2019/0-4653135":          sba("v79 P20#1072 P21#1088"),
		"sba-2019/0-4653136":          sba("v80 P20#1072 P21#1088 P22#1103"),
		"sba-2019/0-4653137":          sba("v81 P21#1088 P22#1103"),
		"sba-2019/0-4653138":          sba("v82 P21#1088 P22#1103 P23#1119"),
		"sba-2019/0-4653141":          sba("v85 P23#1119 P24#1134"),
		"sba-2019/0-4653142":          sba("v86 P24#1134"),
	} {
		b, err := ParseBundle(testkit.Corpus(t, "sls/"+name))
		require.NoError(t, err, name)
		require.Equal(t, want, summarize(t, b), name)
		require.Equal(t, strings.HasPrefix(name, "signed"), b.Signed.Signature != nil, name)

		_, written := b.Marshal(0)
		again, err := ParseBundle(written)
		require.NoError(t, err, name)
		require.Equal(t, b.Fragments, again.Fragments, name)
	}
}

func TestDamagedBundles(t *testing.T) {
	for name, sound := range map[string]int{"0-4653134": 2, "0-4653139": 0, "0-4653140": 0} {
		b, err := ParseBundle(testkit.Corpus(t, "sls/sba-2019/"+name))
		require.Error(t, err, name)
		require.Len(t, b.Fragments, sound, name)
	}
}

func TestBundleTOI(t *testing.T) {
	toi, _ := Bundle{
		Fragments: []Fragment{{Kind: KindUSBD}, {Kind: KindSTSID}, {Kind: KindMPD}, {Kind: KindHELD}},
	}.Marshal(
		3,
	)

	require.Equal(t, uint32(0x80470003), toi) // the example of Annex C
}

func TestCorpusEFDTs(t *testing.T) {
	for name, want := range map[string]fdt.File{
		"sls/phoenix-2019/0-0": {TOI: 196655, Location: "sls", Type: "multipart/related", Length: 2902},
		"sls/sba-2019/0-0": {
			TOI:      4653138,
			Location: "sls",
			Type:     "application/mbms-envelope+xml",
			Length:   9016,
		},
		"schemas/EFDT-Example-20180323.xml": {
			TOI:      3,
			Location: "tag:atsc.org,2016:appPackage",
			Type:     "multipart/related",
		},
	} {
		instance, err := fdt.Parse(testkit.Corpus(t, name))
		require.NoError(t, err, name)
		require.Equal(t, []fdt.File{want}, instance.Files, name)
	}
}

func TestATSCExamples(t *testing.T) {
	s, err := ParseSTSID(testkit.Corpus(t, "schemas/S-TSID-Example-20190208.xml"))
	require.NoError(t, err)
	c := s.Channels[0]
	require.Equal(t, netip.MustParseAddr("1.2.3.4"), c.Src)
	require.Equal(t, time.Minute, c.Source.EFDT.MaxExpiresDelta)
	require.Equal(t, map[uint8]Format{1: FormatFile}, c.Source.Formats)
	require.Contains(t, c.Source.Ratings[0], "TV-PG D-L-S-V")
	again, err := ParseSTSID(s.Marshal())
	require.NoError(t, err)
	require.Equal(t, s.Channels[0].Source, again.Channels[0].Source)

	u, err := ParseUSBD(testkit.Corpus(t, "schemas/ROUTEUSD-Example-20170920.xml"))
	require.NoError(t, err)
	require.Equal(t, &USBD{
		ServiceID: 44,
		Names:     []string{"KUSR"},
		Broadcast: []string{"http://kusr.com/KUSR"},
		Unicast:   []string{"http://kusr.com"},
	}, u)
}
