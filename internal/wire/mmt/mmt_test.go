package mmt

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return data
}

func corpusMessage(t *testing.T, name string) Message {
	t.Helper()
	data := testkit.Corpus(t, "mmt/"+name)
	if strings.HasPrefix(name, "239") {
		data = data[14+20+8:]
	}

	var p Packet
	require.NoError(t, p.Parse(data))
	require.EqualValues(t, TypeSignaling, p.Type)
	units, err := AppendMessageUnits(nil, p.Payload)
	require.NoError(t, err)
	require.Len(t, units, 1)
	message, err := ParseMessage(units[0].Data)
	require.NoError(t, err)
	return message
}

func TestRealTables(t *testing.T) {
	const ac4 = "mmt_signaling_message_mpt_table_mpu_timestamp_descriptor_with_ac4_audio"
	for name, want := range map[string]string{
		"239.255.1.1.49152.6426.14453.mpt.0.bin": "0x11 Service 13: audioasset02 mp4a 17; videoasset01 hev1 16; " +
			"audioasset02 mp4a 19; videoasset01 hev1 18;",
		"239.255.1.1.49152.6426.14247.mpt.3.bin": "0x14 : videoasset01 hev1 18 39@2019-07-19T11:04:32.561Z;",
		ac4 + ".bin":                             "0x13 : audioasset0 ac-4 21 460269@2019-03-06T14:23:30.734Z;",
		ac4 + "_2.bin":                           "0x12 : videoasset0 hev1 20 351678@2019-03-06T18:22:41.538Z;",
		"mmt_signaling_message_mpu_timestamp_descriptor.bin": "0x12 : 11111111-1111-1111-1111-111111111111 hev1 " +
			"35 5838@2018-12-17T23:28:56.836Z;",
	} {
		table := corpusMessage(t, name).Tables[0]
		got := fmt.Appendf(nil, "%#x %s:", table.ID, table.Package)
		for _, a := range table.Assets {
			got = fmt.Appendf(got, " %s %s %d", a.ID, a.Type, a.PacketID)
			for _, stamp := range a.Timestamps {
				got = fmt.Appendf(got, " %d@%s", stamp.MPU, xmldoc.FormatTime(stamp.Time))
			}

			got = append(got, ';')
		}

		require.Equal(t, want, string(got))
	}
}

func TestRealUSBD(t *testing.T) {
	content := corpusMessage(t, "239.155.1.1.49152.6425.9816.33024.atsc3_mmt_message.bin").Content
	require.Equal(t, []any{uint16(13), ContentUSBD, "usbd.xml"}, []any{content.ServiceID, content.Type, content.URI})
	usbd, err := ParseUSBD(content.Data)
	require.NoError(t, err)
	require.Equal(t, "Service 13", usbd.Package)
	require.Len(t, usbd.Components, 4)
}

func TestPacketHeaders(t *testing.T) {
	for name, packet := range map[string]string{
		"version 0":                    "00 02 0023 00000000 00000007 aabb",
		"version 0, counter, extended": "22 02 0023 00000000 00000007 00000001 0001 0002 ffff aabb",
		"version 1, extended":          "44 02 0023 00000000 00000007 0000 0001 0001 ff aabb",
		"version 1, FEC source":        "48 02 0023 00000000 00000007 0000 aabb 00000009",
	} {
		var p Packet
		data := unhex(t, packet)
		require.NoError(t, p.Parse(data), name)
		require.Equal(t, Packet{Type: TypeSignaling, ID: 0x23, Sequence: 7, Payload: []byte{0xaa, 0xbb}}, p, name)
		require.Error(t, p.Parse(data[:len(data)-3]), name)
	}

	require.ErrorIs(t, new(Packet).Parse(unhex(t, "40 22 0023 00000000 00000007 0000")), errCompressed)
}

func TestWrappedTables(t *testing.T) {
	want := Table{ID: TableComplete, Package: "p", Assets: []Asset{{ID: "a", Type: "hev1", Located: true, PacketID: 3}}}
	message := want.Marshal()
	pa := marshalMessage(messagePA, 0, append(unhex(t, "01 20000000 80 00 0001 ff"), message[5:]...))
	for _, data := range [][]byte{message, pa, MarshalSigned(message, []byte("sig"))} {
		got, err := ParseMessage(data)
		require.NoError(t, err)
		require.Equal(t, []Table{want}, got.Tables)
		_, err = ParseMessage(data[:len(data)-1])
		require.Error(t, err)
	}

	_, err := ParseMessage(unhex(t, "0204 00 86a0 00003e80 00000000 00000000"))
	require.NoError(t, err, "an HRBM message with a wrong length")
}

// The fields are written out from A/331's tables. Each descriptor lists its asset twice,
// which shows that the first entry was read to its exact end.
func TestDescriptors(t *testing.T) {
	for name, c := range map[string]struct {
		kind   ContentType
		fields string
		want   []string
	}{
		"video with two sub-layers": {
			ContentVideo,
			"68657631 ff 0a0f 00 0000000000 078004384f22 03 05 4064 4096 412c 4190 091009 7f 8001 0000" +
				strings.Repeat("00", 12) + "4000 00",
			[]string{
				`codecs="hev1"`,
				`frameRate="60000/1001"`,
				`bandwidth="400000"`,
				`TransferCharacteristics" value="16"`,
			},
		},
		"AC-4 with two presentations": {
			ContentAudio,
			"61632d34 02 ff 01 7f 04023f 000047 00 01 02656e 026573 a0 00 03 02 4869 0105 02 00 00 81 81 81 05 bf " +
				"000000000000",
			[]string{
				`codecs="ac-4.02.01.00"`, `lang="en"`, `value="000047"`, `value="description"`, `value="emergency"`,
				`value="commentary"`, `<Label>Hi<`,
			},
		},
		"MPEG-H": {
			ContentAudio,
			"6d686d31 01 3f 00 40 0d 1b",
			[]string{`codecs="mhm1.0x0D"`, `ChannelConfiguration" value="6"`},
		},
		"captions": {
			ContentCaptions,
			"026573 11 af",
			[]string{`lang="es"`, `stpp.ttml.im1i`, `value="easyreader"`, `value="alternate"`, "ar:4-3;er:1"},
		},
		"security": {
			ContentSecurity,
			"ff 63626373" + strings.Repeat("11", 16) + "01 ff" + strings.Repeat("22", 16) +
				"01 01 0175 00000004 41414141",
			[]string{
				`value="cbcs"`,
				`default_KID="11111111-1111-`,
				`urn:uuid:22222222-2222-`,
				`licenseType="license-1.0">u<`,
				`>AAAA</cenc:pssh>`,
			},
		},
		"inband events": {
			ContentInbandEvents,
			"03613a62 0131",
			[]string{`<InbandEventStream schemeIdUri="a:b" value="1"`},
		},
	} {
		t.Run(name, func(t *testing.T) {
			asset := "00000001 61" + c.fields
			body := unhex(t, "02"+asset+asset)
			data := append([]byte{0, byte(c.kind), 0, byte(len(body))}, body...)
			all, err := ParseProperties(&Content{Type: c.kind, Data: data})
			require.NoError(t, err)
			require.Equal(t, "a", all[1].AssetID)
			set := xmldoc.New("AdaptationSet", mpd.Namespace)
			all[1].DescribeSet(set)
			all[1].DescribeRepresentation(set.Add("Representation"))
			for _, want := range c.want {
				require.Contains(t, string(set.Document()), want)
			}

			data[3]--
			_, err = ParseProperties(&Content{Type: c.kind, Data: data})
			require.Error(t, err)
		})
	}
}
