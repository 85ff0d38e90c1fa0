package receive

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

var (
	home   = netip.MustParseAddrPort("239.0.0.1:5000")
	sender = netip.MustParseAddr("192.0.2.1")
	first  = media.ServiceID{BSID: 7, Service: 1}
)

// air sends to a Receiver and is its Sink.
type air struct {
	Discard
	*Receiver
	faults fault.Counter
	now    time.Time
	src    netip.Addr
	dst    netip.AddrPort

	services map[media.ServiceID]*media.Service
	segments []*media.Segment
	files    []*media.File
	tables   []*media.Table
	events   []*media.Event
}

func newAir() *air {
	a := &air{now: time.Unix(1e9, 0), src: sender, dst: home, services: map[media.ServiceID]*media.Service{}}
	a.Receiver = New(a, &a.faults)
	return a
}

// tuned returns an air with one ROUTE service whose session has the given LS elements.
func tuned(channels string) *air {
	a := newAir()
	a.slt(0, 7, entry(1, home))
	a.fragment(`<S-TSID><RS>` + channels + `</RS></S-TSID>`)
	return a
}

func (a *air) UpdateService(s *media.Service)                 { a.services[s.ID] = s }
func (a *air) RemoveService(id media.ServiceID)               { delete(a.services, id) }
func (a *air) AddSegment(_ media.ServiceID, s *media.Segment) { a.segments = append(a.segments, s) }
func (a *air) AddFile(_ media.ServiceID, f *media.File)       { a.files = append(a.files, f) }
func (a *air) AddEvent(_ media.ServiceID, e *media.Event)     { a.events = append(a.events, e) }
func (a *air) AddTable(t *media.Table)                        { a.tables = append(a.tables, t) }

func (a *air) send(payload []byte) {
	a.Push(&udp.Datagram{Time: a.now, Src: a.src, Dst: a.dst, Payload: payload})
}

func (a *air) wait(d time.Duration) {
	a.now = a.now.Add(d)
	a.Tick(a.now)
}

func entry(id uint16, dst netip.AddrPort) lls.Service {
	return lls.Service{
		ID:        id,
		Category:  lls.CategoryVideo,
		Signaling: lls.Signaling{Protocol: lls.ProtocolROUTE, Src: sender, Dst: dst},
	}
}

func (a *air) slt(group uint8, bsid uint16, services ...lls.Service) {
	slt := lls.SLT{BSIDs: []uint16{bsid}, Services: services}
	packet := lls.Packet{
		Group:      group,
		GroupCount: 2,
		Tables:     []lls.Table{{ID: lls.TableSLT, Payload: gz.Deflate(slt.Marshal())}},
	}

	a.Push(&udp.Datagram{Time: a.now, Src: a.src, Dst: lls.Address, Payload: packet.Marshal()})
}

func packets(tsi, toi uint32, codepoint uint8, data string, size int) (all []lct.Packet) {
	p := lct.Packet{Source: true, Codepoint: codepoint, TSI: tsi, TOI: toi, Length: int64(len(data))}
	for p.Payload = range slices.Chunk([]byte(data), size) {
		all = append(all, p)
		p.Offset += uint32(len(p.Payload))
	}

	return all
}

func (a *air) object(tsi, toi uint32, codepoint uint8, data string) {
	for _, p := range packets(tsi, toi, codepoint, data, 100) {
		a.send(p.Append(nil))
	}
}

// fragment sends one bare SLS fragment, always under the same TOI.
func (a *air) fragment(document string) { a.object(0, 1, 0, document) }

func (a *air) received() map[string]string {
	files := map[string]string{}
	for _, f := range a.files {
		files[f.Name] = string(f.Data)
	}

	return files
}

func (a *air) reasons() (reasons []fault.Reason) {
	for _, count := range a.faults.Counts() {
		reasons = append(reasons, count.Reason)
	}

	return reasons
}

func (a *air) requireNoFaults(tb testing.TB) {
	tb.Helper()
	require.Empty(tb, a.faults.Counts())
}

const mediaChannel = `<LS tsi="1"><SrcFlow rt="true"><EFDT><FDT-Instance fileTemplate="s$TOI$.m4s">
	<File TOI="999" Content-Location="init.mp4"/></FDT-Instance></EFDT></SrcFlow></LS>`

func period(id, templateAttributes string) string {
	return fmt.Sprintf(`<Period id=%q><AdaptationSet contentType="text"><SegmentTemplate media="s$Number$.m4s"
		initialization="init.mp4" %s/><Representation id="r"/></AdaptationSet></Period>`, id, templateAttributes)
}

func initSegment(timescale uint32) string { return string(bmff.CaptionInit(timescale)) }

func mediaSegment(second uint64, size int) string {
	sample := bmff.Sample{Duration: 1000, Size: uint32(size), Data: make([]byte, size)}
	return string(bmff.Segment{{DecodeTime: second * 1000, Samples: []bmff.Sample{sample}}}.Marshal(1))
}
