package fuzz

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/home/area"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/capability"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/held"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/template"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func FuzzLCT(f *testing.F) {
	run(f, func(t *testing.T, data []byte) {
		var flute lct.FLUTE
		if flute.Parse(data) == nil {
			blocking, _ := flute.Blocking()
			_, _ = blocking.Place(flute.Offset)
		}

		var p, again lct.Packet
		if p.Parse(data) == nil && p.FTI == nil {
			require.NoError(t, again.Parse(p.Append(nil)))
			require.Equal(t, []any{p.TSI, p.TOI, p.Length, p.Offset, string(p.Payload)}, []any{
				again.TSI, again.TOI, again.Length, again.Offset, string(again.Payload),
			})
		}
	}, payloads(5001, 5020))
}

func FuzzLLS(f *testing.F) {
	run(
		f,
		parsers(lls.Parse, lls.ParseSLT, lls.ParseSystemTime, aeat.Parse, aeat.ParseOnscreen, rating.ParseTables),
		payloads(4937),
		documents("<SLT"),
		documents("<SystemTime"),
		documents("<AEAT"),
		texts(
			`<OnscreenMessageNotification><KeepScreenClear bsid="1" serviceId="2" serviceIdRange="3" `+
				`notificationDuration="PT5S"/></OnscreenMessageNotification>`,
			`<RatingRegionTables><RatingRegionTable regionIdentifier="1"><Dimension><Rating>`+
				`<RatingValueText>G</RatingValueText></Rating></Dimension></RatingRegionTable></RatingRegionTables>`),
	)
}

func FuzzSLS(f *testing.F) {
	_, bundle := sls.Bundle{Fragments: []sls.Fragment{sls.NewFragment(sls.KindHELD, 1, documents("<HELD")[0])}}.Marshal(
		0,
	)
	plain, _ := gz.Inflate(bundle, 1<<20)
	run(f, parsers(sls.ParseBundle, sls.ParseSTSID, sls.ParseUSBD, sls.ParseAPD, fdt.Parse, held.Parse, held.ParseDWD),
		[][]byte{plain}, documents("S-TSID"), documents("BundleDescriptionROUTE"), documents("<HELD"), texts(
			`<S-TSID><RS><LS tsi="3"><RepairFlow><FECParameters fecOTI="00"><ProtectedObject tsi="1"><SourceTOI `+
				`x="2"/></ProtectedObject></FECParameters></RepairFlow></LS></RS></S-TSID>`,
			`<FDT-Instance><File TOI="1"><Alternate-Content-Location-1>a</Alternate-Content-Location-1></File>`+
				`</FDT-Instance>`,
			`<DWD><DistributionWindow startTime="2026-01-01T00:00:00Z" lctTSIRef="1"><AppContextId `+
				`dwFilterCode="1">a</AppContextId></DistributionWindow></DWD>`))
}

func FuzzMPD(f *testing.F) {
	run(f, func(t *testing.T, data []byte) {
		if m, err := mpd.Parse(data); err == nil {
			for _, p := range m.Periods {
				for _, r := range p.Representations {
					require.LessOrEqual(t, len(p.Latest(&r, 500_000*time.Hour, 4)), 4)
					template.Match(r.Template.Media, r.ID, r.Name(r.Template.Media, 1, 2))
				}
			}
		}
	}, documents("<MPD"), texts(
		`<MPD><BaseURL>a/</BaseURL><Period duration="PT9S"><AdaptationSet><Representation><SegmentTemplate `+
			`media="$Time%03d$">
		<SegmentTimeline><S t="1" d="2" r="-1"/></SegmentTimeline></SegmentTemplate></Representation></AdaptationSet></Period></MPD>`,
	))
}

func FuzzMIME(f *testing.F) {
	run(f, func(_ *testing.T, data []byte) {
		_, _ = mime.ParsePackage(data, "")
		if e, err := mime.Parse(data); err == nil {
			_, _ = e.Payload()
			_, _ = e.Header.Range()
		}
	}, [][]byte{mime.MarshalPackage([]mime.File{{Location: "a", ID: "b", Data: []byte("c")}})},
		texts(
			"Content-Range: bytes 0-1/5\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n0\r\n\r\n",
			testkit.NewSigner(f, time.Now()).SignPackage(f, []byte("a: b\r\n\r\nc")),
		))
}

func FuzzMMT(f *testing.F) {
	run(f, func(_ *testing.T, data []byte) {
		var p mmt.Packet
		_, _ = mmt.ParseUSBD(data)
		if p.Parse(data) != nil {
			return
		}

		_, _ = mmt.AppendUnits(nil, p.Payload)
		units, _ := mmt.AppendMessageUnits(nil, p.Payload)
		for _, u := range units {
			_, _ = mmt.ParseMessage(u.Data)
		}
	}, payloads(5003), documents("BundleDescriptionMMT"))
}

func FuzzMMTDescriptors(f *testing.F) {
	run(f, func(_ *testing.T, data []byte) {
		_, _ = mmt.ParseStaggercast(data)
		for kind := mmt.ContentVideo; kind <= mmt.ContentSecurity; kind++ {
			_, _ = mmt.ParseProperties(&mmt.Content{Type: kind, Data: data})
		}
	}, [][]byte{
		mmt.MarshalProperties(mmt.ContentAudio, "a", []byte("mp4a\x01\x3f\x00\x04\x00\x02en")),
		mmt.MarshalProperties(mmt.ContentVideo, "v", make([]byte, 24)),
	})
}

func FuzzBMFF(f *testing.F) {
	run(f, func(t *testing.T, data []byte) {
		header, rest := bmff.SplitFile(data)
		init, err := bmff.ParseInit(header)
		if err != nil {
			return
		}

		init.Clean(header)
		if init.Format == "hev1" {
			init.AsHVC1(header, rest)
		}

		if whole, err := init.ParseSegment(rest, 0); err == nil {
			new(chunk.Cutter).Cut(init, whole)
		}

		var have assembly.Ranges
		have.Add(0, len(rest)*3/4)
		have.Add(len(rest)*7/8, len(rest))
		if damaged := salvage.Read(init, rest, have, 0); len(damaged) > 0 {
			if kept, _ := new(salvage.Track).Keep(init, damaged); len(kept) > 0 && !init.Encrypted {
				_, err := init.ParseSegment(kept.Marshal(init.TrackID), 0)
				require.NoError(t, err, "what is salvaged can be read")
			}
		}
	}, signal().movies)
}

func FuzzNAL(f *testing.F) {
	init, _ := bmff.ParseInit(signal().movies[0])
	run(f, func(_ *testing.T, data []byte) {
		nal.Splice(data, 1)
		for _, codec := range []nal.Codec{nal.AVC, nal.HEVC} {
			var r nal.References
			codec.Picture(data, 1)
			r.Add(codec, data, 1)
			r.Add(codec, data, 1)
		}
	}, append(init.ParameterSets(), slices.Concat([]byte{40, 33 << 1, 1}, make([]byte, 13),
		bytes.Repeat([]byte{0xd5}, 25), []byte{6, 2, 1, 0xd5, 0xd5, 0xd5, 0xd5})))
}

func FuzzEvents(f *testing.F) {
	m := event.Message{Scheme: "s", Timescale: 1, Data: []byte("d")}
	run(f, parsers(event.ParseRequest, event.ParseNotification, event.ParseAEI,
		func(b []byte) { _, _ = event.ParseObject(event.TypeROUTE, b) }, func(b []byte) {
			_, _ = event.ParseObject(event.TypeMMT, b)
		},
	),
		[][]byte{
			event.EmsgObject("m", "p", 1, m.Emsg()),
			event.EvtiObject("a", 1, m.Evti()),
			(&event.Frame{Action: event.ActionPause}).Marshal(),
		},
		documents("<AEI"))
}

func FuzzGuide(f *testing.F) {
	var seeds [][]byte
	for _, document := range signal().documents {
		plain, _ := gz.Inflate(document, 1<<20)
		if entries, _ := sg.ParseUnit(plain); len(entries) > 2 {
			seeds = append(seeds, sg.MarshalUnit(entries[:2]), entries[0].XML, entries[len(entries)/2].XML,
				entries[len(entries)-1].XML)
		} else if bytes.Contains(plain, []byte("DeliveryDescriptor")) {
			seeds = append(seeds, plain[:min(len(plain), 4096)])
		}
	}

	run(f, parsers(sg.ParseUnit, sg.ParseFragment, sg.ParseDescriptor), seeds)
}

func FuzzNotifications(f *testing.F) {
	m := notif.Message{
		Description: notif.Description{Fields: notif.Fields{notif.Type: 1, notif.ID: 2}, Filters: []notif.Filter{{}}},
		Parts:       []mime.File{{Data: []byte("x")}},
	}

	run(f, parsers(notif.ParsePayload, notif.ParseAccess, notif.ParseSDP, notif.ParseInit, func(b []byte) {
		_, _ = notif.Open(mime.File{Type: notif.TypeContainer, Data: b}, notif.Outer{})
	}), [][]byte{
		mime.MarshalPackage(notif.Pack(m, m)), (&notif.Payload{Description: m.Description, Format: 1}).Marshal(),
		notif.MarshalTimers(1, 2, 3),
		notif.MarshalAccess(notif.Bootstrap.Addr(), notif.Channel{Dst: notif.Bootstrap}),
		[]byte("c=IN IP4 1.1.1.1\nm=application 1 RTP/AVP 9\na=rtpmap:9 NOTIF/1\n"),
	})
}

func FuzzSmallPackets(f *testing.F) {
	flow := alp.Flow{Src: lls.Address, Dst: lls.Address}
	run(
		f,
		parsers(hdhr.Parse, new(rtp.Packet).Parse, rtp.ParseSenderReport, alp.ParseLMT, alp.ParseRDT,
			alp.ParseBaseband),
		payloads(5022, 5023),
		[][]byte{
			hdhr.Discovery{Reply: true, BaseURL: "http://a"}.Marshal(),
			alp.MarshalLMT([]alp.Flow{flow}),
		},
	)
}

func FuzzSignatures(f *testing.F) {
	signer := testkit.NewSigner(f, time.Unix(1e9, 0))
	run(f, func(t *testing.T, data []byte) {
		k := signature.Keyring{Roots: []*x509.Certificate{signer.Root}}
		_, _ = signature.ParseRoots(data)
		_, _ = k.AddCDT(0, data)
		require.NotEqual(t, signature.Verified,
			k.Check(signature.NewProof([]byte("other"), data), time.Unix(1e9, 0)).State)
	}, [][]byte{signer.Sign(f, []byte("signed"))},
		texts(
			`<CertificationData><ToBeSignedData><Certificates>`+base64.StdEncoding.EncodeToString(signer.Root.Raw)+
				`</Certificates></ToBeSignedData></CertificationData>`,
		))
}

func FuzzRaptorQ(f *testing.F) {
	run(f, func(_ *testing.T, data []byte) {
		oti, err := raptorq.ParseOTI(data)
		if err != nil || oti.Length > 1<<12 {
			return
		}

		var symbols []raptorq.Symbol
		for id := range slices.Chunk(data[12:], 2) {
			symbols = append(symbols, raptorq.Symbol{
				Block: int(id[0] >> 6),
				ID:    int(id[0])<<16 | int(id[len(id)-1]),
				Data:  make([]byte, oti.SymbolSize),
			})
		}

		_ = oti.Decode(
			make([]byte, oti.Symbols()*oti.SymbolSize),
			func(from, _ int) bool { return from%3 != 0 },
			symbols,
		)
	}, [][]byte{
		append(raptorq.OTI{Length: 100, SymbolSize: 8, Blocks: 1, SubBlocks: 2, Alignment: 4}.Marshal(),
			"0123456789 !#$%&()*+,-./"...),
	})
}

func FuzzCaptions(f *testing.F) {
	run(f, func(_ *testing.T, data []byte) { _, _ = webvtt.Parse(data, 0, 500_000*time.Hour) }, documents("<tt"),
		texts(
			`<tt><head><layout><region xml:id="r" origin="1% 2%"/></layout></head><body begin="00:00:01:02"><p `+
				`dur="5f" region="r"><span end="9t">a</span><br/></p></body></tt>`,
		))
}

func FuzzText(f *testing.F) {
	run(f, func(t *testing.T, data []byte) {
		text := string(data)
		_, _ = capability.Gateway.Meets(text)
		_, _ = xmldoc.ParseDuration(text)
		_, _ = gz.Decode("zlib", data, 1<<16)
		xmldoc.ParseTime(text)
		if home, err := area.ParseHome(text); err == nil {
			home.IsWithin([]aeat.Location{{Type: "FIPS"}})
		}

		if path := safepath.From(text); path != "" {
			require.True(t, filepath.IsLocal(path), path)
		}

		if root, err := xmldoc.Parse(data); err == nil {
			root.Document()
		}
	}, texts("509 50a & 1=2 |", "P1DT2.5S", "2026-01-01T00:00:00+01:00", "fips:032003;36.1,-115.1", "http://a/../b",
		`<a b="&">c&amp;</a>`))
}
