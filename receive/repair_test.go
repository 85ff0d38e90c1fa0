package receive

import (
	"crypto/md5"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const symbolSize = 100

func templated(tsi int, files, more string) string {
	return fmt.Sprintf(
		`<LS tsi="%d"><SrcFlow><EFDT><FDT-Instance fileTemplate="%[1]d-$TOI$">%s</FDT-Instance></EFDT>`+
			`</SrcFlow>%s</LS>`,
		tsi,
		files,
		more,
	)
}

func text(letter string, size int) string {
	var s strings.Builder
	for s.Len() < size {
		fmt.Fprint(&s, letter, s.Len())
	}

	return s.String()[:size]
}

// lossy sends an object without some of its packets.
func (a *air) lossy(tsi, toi uint32, data string, lost ...int) {
	for i, p := range packets(tsi, toi, lct.CodepointFile, data, symbolSize) {
		if !slices.Contains(lost, i) {
			a.send(p.Append(nil))
		}
	}
}

func superObject(blocks int, objects ...string) (oti raptorq.OTI, data []byte) {
	for _, object := range objects {
		data = append(append(data, object...), make([]byte, (symbolSize-(len(object)+4)%symbolSize)%symbolSize)...)
		data = binary.BigEndian.AppendUint32(data, uint32(len(object)))
	}

	return raptorq.OTI{
		Length:     int64(len(data)),
		SymbolSize: symbolSize,
		Blocks:     blocks,
		SubBlocks:  2,
		Alignment:  4,
	}, data
}

// repair sends some repair symbols for each block, with their OTI or without.
func (a *air) repair(t *testing.T, tsi, toi uint32, count int, inBand bool, oti raptorq.OTI, data []byte) {
	t.Helper()
	for block := range oti.Blocks {
		for id := 1000; id < 1000+count; id++ {
			symbols, err := oti.Encode(data, block, id)
			require.NoError(t, err)
			p := lct.Packet{
				TSI:     tsi,
				TOI:     toi,
				Length:  lct.UnknownLength,
				Offset:  uint32(block<<24 | id),
				Payload: symbols[0].Data,
			}

			if inBand {
				p.FTI = oti.Marshal()
			}

			a.send(p.Append(nil))
		}
	}

	a.wait(time.Second)
}

func TestASuperObjectOfTwoFlowsIsRepaired(t *testing.T) {
	a := tuned(templated(1, "", "") + templated(2, "", "") + `<LS tsi="3"><RepairFlow><FECParameters>
		<ProtectedObject tsi="1"><SourceTOI x="2"/><SourceTOI x="2" y="1"/></ProtectedObject><ProtectedObject
		tsi="2"/></FECParameters></RepairFlow></LS>`)
	a.Background = true
	whole := text("w", 450)
	absent := text("a", 197)
	damaged := text("d", 1000)
	a.lossy(1, 10, whole)
	a.lossy(2, 5, damaged, 0, 4, 9)
	oti, data := superObject(1, whole, absent, damaged)
	a.repair(t, 3, 5, 3, true, oti, data)
	require.Len(t, a.files, 1)
	a.repair(t, 3, 5, 12, true, oti, data)
	a.Interrupt()
	require.Equal(t, map[string]string{"1-10": whole, "1-11": absent, "2-5": damaged}, a.received())
	a.requireNoFaults(t)
}

func TestARepairOnlyFlowWithChecksums(t *testing.T) {
	content := text("r", 1500)
	oti, data := superObject(2, content)
	for wrong, want := range []int{1, 0} {
		a := tuned(templated(1, "", fmt.Sprintf(
			`<RepairFlow><FECParameters fecOTI="%x" checksumList="%x %X"/></RepairFlow>`,
			oti.Marshal(),
			crc32.ChecksumIEEE(data[:800]),
			crc32.ChecksumIEEE(data[800:])+uint32(wrong),
		)))

		a.repair(t, 1, 7, 10, false, oti, data)
		require.Len(t, a.files, want)
		if want == 1 {
			require.Equal(t, content, a.received()["1-7"])
		} else {
			require.Equal(t, []fault.Reason{fault.BadRepair}, a.reasons())
		}
	}
}

func TestNothingIsDecodedWithoutLoss(t *testing.T) {
	a := tuned(templated(1, "", `<RepairFlow/>`))
	content := text("n", 900)
	a.Background = true
	a.lossy(1, 1, content)
	oti, data := superObject(1, content)
	a.repair(t, 1, 1, 20, true, oti, data)
	require.Nil(t, a.computing.done)
	require.Len(t, a.files, 1)
}

func TestCarouselRoundsAddUpAndAreChecked(t *testing.T) {
	content := text("c", 500)
	sum := md5.Sum([]byte(content))
	a := tuned(templated(1,
		`<File TOI="1" Content-Location="f" Content-MD5="`+base64.StdEncoding.EncodeToString(sum[:])+`"/>`, ""))
	a.lossy(1, 1, "X"+content[1:])
	require.Equal(t, []fault.Reason{fault.BadObject}, a.reasons())
	for round := range 3 {
		require.Empty(t, a.files)
		a.lossy(1, 1, content, round, round+1)
		a.wait(time.Minute)
	}

	require.Equal(t, content, a.received()["f"])
}

func TestFileRepairWaitsForTheAPDAndTriesTheNextServer(t *testing.T) {
	content := text("b", 600)
	a := tuned(templated(1, `<Base-URL-2>https://two.test/x/</Base-URL-2><File TOI="1" Content-Location="f">
		<Alternate-Content-Location-2>
		<Alternate-Content-Location>f</Alternate-Content-Location></Alternate-Content-Location-2>
		<Alternate-Content-Location-1>
		<Alternate-Content-Location>https://one.test/f</Alternate-Content-Location>
		</Alternate-Content-Location-1></File>`,
		""))

	a.fragment(
		`<AssociatedProcedureDescription><PostFileRepair offsetTime="20" randomTimePeriod="5"/>` +
			`</AssociatedProcedureDescription>`,
	)

	var asked []string
	allowed := true
	a.Policy = func() Policy { return Policy{Broadband: allowed} }
	a.Fetch = func(url string, from, to int) ([]byte, error) {
		asked = append(asked, fmt.Sprint(url, " ", from, to))
		if strings.Contains(url, "one") {
			return nil, errors.New("down")
		}

		return []byte(content[from:to]), nil
	}

	pass := func(seconds int) {
		for range seconds {
			a.wait(time.Second)
			a.fetching.collect(a.now, true)
		}
	}

	a.lossy(1, 1, content, 1, 2, 4)
	pass(20)
	allowed = false
	pass(10)
	require.Empty(t, asked)
	allowed = true
	pass(2)
	require.Equal(t,
		[]string{"https://one.test/f 100 300", "https://two.test/x/f 100 300", "https://two.test/x/f 400 500"}, asked)
	require.Equal(t, content, a.received()["f"])
}

func TestSignaturesDecideInStrictModeOnly(t *testing.T) {
	for _, strict := range []bool{false, true} {
		a := newAir()
		signer := testkit.NewSigner(t, a.now)
		a.Keys.Roots = []*x509.Certificate{signer.Root}
		a.Policy = func() Policy { return Policy{Strict: strict} }
		slt := lls.SLT{BSIDs: []uint16{7}, Services: []lls.Service{entry(1, home)}}
		packet := lls.Packet{
			Tables:    []lls.Table{{ID: lls.TableSLT, Payload: gz.Deflate(slt.Marshal())}},
			Signature: []byte{0},
		}

		packet, _ = lls.Parse(packet.Marshal())
		packet.Signature = signer.Sign(t, packet.Signed)
		unsigned := mime.MarshalPackage([]mime.File{
			{Location: "s.xml", Data: []byte(`<S-TSID><RS>` + templated(1, "", "") + `</RS></S-TSID>`)},
		})
		signed := signer.SignPackage(t, unsigned)
		toi := uint32(0)
		expect := func(want signature.State) {
			t.Helper()
			toi++
			a.files = nil
			a.wait(time.Second)
			a.lossy(1, toi, "content")
			require.Equal(t, want, a.services[first].Signature.State, a.services[first].Signature.Reason)
			require.Equal(t, strict && want != signature.Verified,
				a.services[first].Obstacle() == media.StateUnverified)
			require.Equal(t, strict && want != signature.Verified, len(a.files) == 0)
		}

		a.slt(0, 7, slt.Services...)
		a.fragment(signed)
		expect(signature.Unsigned)
		a.Push(&udp.Datagram{Time: a.now, Dst: lls.Address, Payload: packet.Marshal()})
		expect(signature.Verified)
		a.slt(0, 7, slt.Services...) // the unsigned copy takes nothing away
		a.fragment(string(unsigned))
		expect(signature.Verified)

		page := mime.MarshalPackage([]mime.File{{Location: "index.html", Data: []byte("good")}})
		twice := signer.SignPackage(t, []byte(signer.SignPackage(t, page)))
		for data, want := range map[string]signature.State{
			string(page): signature.Unsigned,
			twice:        signature.Verified,
			strings.Replace(twice, "good", "evil", 1): signature.Invalid,
		} {
			a.object(1, 99, lct.CodepointSignedPackage, data)
			require.Equal(t, want, a.files[len(a.files)-1].Signature.State)
		}

		alerts := lls.Packet{Tables: []lls.Table{{ID: lls.TableAEAT, Payload: gz.Deflate([]byte("<AEAT/>"))}}}
		a.Push(&udp.Datagram{Time: a.now, Dst: lls.Address, Payload: alerts.Marshal()})
		require.Equal(t, strict, len(a.tables) == 1)

		a.fragment(strings.Replace(signed, "<RS>", "<RS >", 1))
		expect(signature.Invalid)
	}
}

func TestStrictModeHoldsACertificateToItsPurpose(t *testing.T) {
	for want, c := range map[string]struct{ bsid, usage int }{
		`signed by "Test station"`:     {7, testkit.SignalingUsage},
		"is not for bsid 7":            {8, testkit.SignalingUsage},
		"is not for signing signaling": {7, testkit.AuthorUsage},
	} {
		a := newAir()
		signer := testkit.NewSignerFor(t, a.now, []int{c.bsid}, c.usage)
		a.Keys.Roots = []*x509.Certificate{signer.Root}
		a.Policy = func() Policy { return Policy{Strict: true} }
		slt := lls.SLT{BSIDs: []uint16{7}, Services: []lls.Service{entry(1, home)}}
		tables := []lls.Table{{ID: lls.TableSLT, Payload: gz.Deflate(slt.Marshal())}}
		packet, _ := lls.Parse(lls.Packet{Tables: tables, Signature: []byte{0}}.Marshal())
		packet.Signature = signer.Sign(t, packet.Signed)
		a.Push(&udp.Datagram{Time: a.now, Dst: lls.Address, Payload: packet.Marshal()})
		require.Contains(t, a.services[first].Signature.Reason, want)
	}
}

func TestSignedMMTMessages(t *testing.T) {
	a := newAir()
	signer := testkit.NewSigner(t, a.now)
	listed := entry(1, home)
	listed.Signaling.Protocol = lls.ProtocolMMTP
	a.Keys.Roots = []*x509.Certificate{signer.Root}
	a.slt(0, 7, listed)
	message := (&mmt.Content{ServiceID: 1, Type: mmt.ContentHELD, Data: []byte("<HELD/>")}).Marshal()
	cms := signer.Sign(t, message)
	for _, want := range []signature.State{signature.Verified, signature.Invalid} {
		p := mmt.Packet{
			Type:    mmt.TypeSignaling,
			Payload: mmt.MarshalMessageUnits(mmt.Unit{Data: mmt.MarshalSigned(message, cms)}),
		}

		a.send(p.Marshal(0))
		require.Equal(t, want,
			a.Keys.Check(a.Receiver.services[first].signedParts["message of content type 3"].proof, a.now).State)
		message[2]++
	}
}
