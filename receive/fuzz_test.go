package receive_test

import (
	"slices"
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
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
