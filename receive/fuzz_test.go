package receive_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

func FuzzMMTP(f *testing.F) { seeds.FuzzPorts(f, 5003) }

// FuzzROUTE has its signaling in plain text, so that the fuzzer can change it.
func FuzzROUTE(f *testing.F) {
	w := new(bits.Writer)
	object := func(tsi, toi uint32, data []byte) {
		p := lct.Packet{Source: true, TSI: tsi, TOI: toi, Length: int64(len(data))}
		for p.Payload = range slices.Chunk(data, 700) {
			w.U8(0).Prefixed(16, p.Append(nil))
			p.Offset += uint32(len(p.Payload))
		}
	}

	object(0, 1, []byte(
		`<S-TSID><RS><LS tsi="1"><SrcFlow rt="true"><ContentInfo><MediaInfo repId="r"/></ContentInfo></SrcFlow>`+
			`<RepairFlow/></LS></RS></S-TSID>`,
	))

	object(0, 2, []byte(`<MPD><Period><AdaptationSet><Representation id="r"/></AdaptationSet></Period></MPD>`))

	init, segment := bmff.SplitFile(seeds.Movies()[0])
	for toi, data := range [][]byte{init, segment, segment} {
		object(1, uint32(toi+1), data)
	}

	oti := raptorq.OTI{Length: 16, SymbolSize: 8, Blocks: 1, SubBlocks: 1, Alignment: 1}
	repair := lct.Packet{TSI: 1, TOI: 4, FTI: oti.Marshal(), Offset: 5, Payload: make([]byte, 32)}
	f.Add(w.U8(0).Prefixed(16, repair.Append(nil)).Bytes())
	seeds.FuzzPorts(f, 5001)
}

// FuzzSignalingChanges sends only what is valid, in any order: versions of the S-TSID and the MPD that disagree
// about each channel, between the packets of those channels. Each byte of the input picks the next.
func FuzzSignalingChanges(f *testing.F) {
	steps := validSteps()
	everyStep := make([]byte, len(steps))
	for i := range everyStep {
		everyStep[i] = byte(i)
	}

	f.Add(everyStep)
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		order := make([]byte, 60)
		for i := range order {
			order[i] = byte(random.IntN(len(steps)))
		}

		f.Add(order)
	}

	slt := seeds.Payloads(lls.Address.Port())[0]
	session := netip.MustParseAddrPort("239.255.30.1:5001")
	f.Fuzz(func(_ *testing.T, order []byte) {
		r := seeds.NewReceiver()
		now := time.Unix(1.8e9, 0)
		r.Push(&udp.Datagram{Time: now, Dst: lls.Address, Payload: slt})

		for _, step := range order[:min(len(order), 200)] {
			now = now.Add(150 * time.Millisecond)
			for _, payload := range steps[int(step)%len(steps)] {
				r.Push(&udp.Datagram{Time: now, Src: netip.MustParseAddr("192.0.2.1"), Dst: session, Payload: payload})
			}
		}

		r.Interrupt()
	})
}

// validSteps returns groups of packets: whole signaling, and whole or half objects of two channels.
func validSteps() (steps [][][]byte) {
	object := func(tsi, toi uint32, data []byte) (packets [][]byte) {
		p := lct.Packet{Source: true, TSI: tsi, TOI: toi, Length: int64(len(data))}
		for p.Payload = range slices.Chunk(data, len(data)/2+1) {
			packets = append(packets, p.Append(nil))
			p.Offset += uint32(len(p.Payload))
		}

		return packets
	}

	const stream = `<SrcFlow rt="true"><ContentInfo><MediaInfo repId="%s"/></ContentInfo></SrcFlow>`

	flows := []string{
		"",
		fmt.Sprintf(stream, "a"),
		fmt.Sprintf(stream, "b") + `<RepairFlow/>`,
		`<SrcFlow><EFDT><FDT-Instance fileTemplate="f$TOI$"/></EFDT></SrcFlow>`,
		`<SrcFlow/>`,
		`<RepairFlow/>`,
		`<RepairFlow><FECParameters><ProtectedObject tsi="1"/></FECParameters></RepairFlow>`,
	}

	for i, flow := range flows {
		document := fmt.Sprintf(`<S-TSID><RS><LS tsi="1">%s</LS><LS tsi="2">%s</LS></RS></S-TSID>`,
			flows[(3*i+1)%len(flows)], flow)
		steps = append(steps, object(0, 1, []byte(document)))
	}

	for _, id := range []string{"a", "b", "c"} {
		document := `<MPD><Period id="` + id + `"><AdaptationSet><Representation id="` + id +
			`"/></AdaptationSet></Period></MPD>`
		steps = append(steps, object(0, 2, []byte(document)))
	}

	init, segment := bmff.SplitFile(seeds.Movies()[0])
	oti := raptorq.OTI{Length: 16, SymbolSize: 8, Blocks: 1, SubBlocks: 1, Alignment: 1}
	for _, tsi := range []uint32{1, 2} {
		repair := lct.Packet{TSI: tsi, TOI: 4, FTI: oti.Marshal(), Offset: 5, Payload: make([]byte, 32)}
		halves := object(tsi, 3, segment)
		steps = append(steps, object(tsi, 99, init), object(tsi, 2, segment), halves[:1], halves[1:],
			[][]byte{repair.Append(nil)})
	}

	return steps
}
