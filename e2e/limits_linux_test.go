package e2e

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// memoryCap is what the kernel lets the gateway have in these tests, touched or not.
const memoryCap = 768 << 20

// startCapped runs the released build, because the race detector needs far more.
func startCapped(t *testing.T, args ...string) *gateway {
	t.Helper()
	program := filepath.Join(t.TempDir(), "capped")
	script := fmt.Sprintf("#!/bin/sh\nulimit -d %d\nexec '%s' \"$@\"\n", memoryCap>>10, releasedBuild())
	// No other goroutine may fork while the script is open, or it could not be run.
	syscall.ForkLock.RLock()
	err := os.WriteFile(program, []byte(script), 0o700)
	syscall.ForkLock.RUnlock()
	require.NoError(t, err)
	return startProgram(t, program, "serve", args...)
}

// attacker writes a capture of the services 1, in ROUTE, and 2, in MMTP.
type attacker struct {
	out *bufio.Writer
	toi uint32
}

var (
	routeHome = netip.MustParseAddrPort("239.9.9.1:9001")
	mmtpHome  = netip.MustParseAddrPort("239.9.9.2:9002")
)

func (a *attacker) send(dst netip.AddrPort, payload []byte) {
	d := udp.Datagram{Src: netip.MustParseAddr("192.0.2.9"), Dst: dst, Payload: payload}
	_, _ = a.out.Write(pcap.AppendRecord(nil, time.Unix(1.8e9, 0), d.AppendEthernet(nil))) // Flush reports it
}

func (a *attacker) table(id lls.TableID, group uint8, document []byte) {
	a.send(lls.Address,
		lls.Packet{Group: group, Tables: []lls.Table{{ID: id, Payload: gz.Deflate(document)}}}.Marshal())
}

func (a *attacker) object(tsi uint32, codepoint uint8, data []byte) {
	a.toi++
	p := lct.Packet{Source: true, TSI: tsi, TOI: a.toi, Codepoint: codepoint, Length: int64(len(data))}
	for p.Payload = range slices.Chunk(data, 60000) {
		a.send(routeHome, p.Append(nil))
		p.Offset += uint32(len(p.Payload))
	}
}

func (a *attacker) claim(count int, length int64) {
	for range count {
		a.toi++
		a.send(routeHome,
			(&lct.Packet{
				Source:  true,
				TSI:     1 + a.toi%2,
				TOI:     a.toi,
				Length:  length,
				Offset:  uint32(length - 1),
				Payload: []byte{1},
			}).Append(
				nil,
			))
	}
}

func (a *attacker) signal(channels string) {
	a.object(0, 0, []byte(`<S-TSID><RS>`+channels+`</RS></S-TSID>`))
}

func repeated(count int, format string) string {
	var all strings.Builder
	for i := range count {
		fmt.Fprintf(&all, format, i+1)
	}

	return all.String()
}

func (a *attacker) begin() {
	a.table(lls.TableSLT, 9, (&lls.SLT{
		BSIDs: []uint16{9999},
		Services: []lls.Service{
			{ID: 1, Signaling: lls.Signaling{Protocol: lls.ProtocolROUTE, Dst: routeHome}},
			{ID: 2, Signaling: lls.Signaling{Protocol: lls.ProtocolMMTP, Dst: mmtpHome}},
		},
	}).Marshal())

	a.signal(repeated(2,
		`<LS tsi="%d"><SrcFlow><EFDT><FDT-Instance fileTemplate="f$TOI$"/></EFDT></SrcFlow><RepairFlow/></LS>`))
}

// reports returns a check that the input's faults have some words.
func reports(words string) func(*gateway) {
	return func(g *gateway) { require.Contains(g.t, fmt.Sprint(g.input().Faults), words) }
}

// lists returns a check that a route's array has been cut to its limit.
func lists(path string, limit int) func(*gateway) {
	return func(g *gateway) { require.Len(g.t, getJSON[[]any](g, path), limit) }
}

// hasRead returns a check that a flood was read to its end, and did not stop the input.
func hasRead(packets int) func(*gateway) {
	return func(g *gateway) { require.Greater(g.t, g.input().Packets, packets) }
}

// attacks each have a check that their limit was reached.
var attacks = map[string]struct {
	check func(*gateway)
	send  func(a *attacker)
}{
	"a claimed length":     {reports("over the limit of 67108864"), func(a *attacker) { a.claim(1, 1<<31) }},
	"many claimed lengths": {reports("claim to be large"), func(a *attacker) { a.claim(200, 60<<20) }},
	"a flood of TOIs":      {reports("lacks"), func(a *attacker) { a.claim(20_000, 9000) }},
	"a flood of flows": {
		reports("more than 256 channels"),
		func(a *attacker) { a.signal(repeated(5000, `<LS tsi="%d"/>`)) },
	},
	"a gzip bomb in LLS": {
		reports("inflates to more than 8388608"),
		func(a *attacker) { a.table(lls.TableAEAT, 9, make([]byte, 20<<20)) },
	},
	"a gzip bomb in a package": {reports("inflates to more than 67108864"), func(a *attacker) {
		a.object(1, lct.CodepointPackage, gz.Deflate(make([]byte, 200<<20)))
	}},
	"deep XML": {reports("maximum depth"), func(a *attacker) { a.signal(strings.Repeat("<a>", 50_000)) }},
	"wide XML": {reports("200000"), func(a *attacker) { a.signal(strings.Repeat("<a/>", 1_000_000)) }},
	"deep MIME": {reports("nested more than 8"), func(a *attacker) {
		a.object(1, lct.CodepointPackage, []byte(repeated(2000,
			"Content-Type: multipart/mixed; boundary=b%d\n\n--b%[1]d\n")))
	}},
	"wide MIME": {reports("more than 10000 files"), func(a *attacker) {
		a.object(1, lct.CodepointPackage, []byte(
			"Content-Type: multipart/mixed; boundary=b\n\n"+strings.Repeat("--b\n\n", 1_000_000),
		))
	}},
	"a flood of services": {reports("more than 512 services"), func(a *attacker) {
		a.table(lls.TableSLT, 10, []byte(`<SLT bsid="9998">`+repeated(9000, `<Service serviceId="%d"/>`)+`</SLT>`))
	}},
	"a flood of tables": {reports("more than 512 LLS tables"), func(a *attacker) {
		for i := range 5000 {
			a.table(lls.TableID(20+i%200), uint8(i/200), []byte("<a/>"))
		}
	}},
	"a flood of alerts": {lists("/api/v1/alerts?history=true", 2000), func(a *attacker) {
		for round := range 3 {
			a.table(lls.TableAEAT, 9, []byte(
				"<AEAT>"+repeated(3000, `<AEA aeaId="`+fmt.Sprint(round)+`-%d" audience="public" aeaType="alert"/>`)+
					"</AEAT>",
			))
		}
	}},
	"a flood of events": {lists("/api/v1/events/9999-2", 256+16), func(a *attacker) {
		for round := range 30 {
			aei := event.AEI{
				Streams: []mpd.EventStream{
					{Descriptor: mpd.Descriptor{Scheme: fmt.Sprint("urn:", round)}, Timescale: 1},
				},
			}

			for id := range uint32(1000) {
				aei.Streams[0].Events = append(aei.Streams[0].Events, mpd.Event{ID: id, HasID: true})
			}

			message := (&mmt.Content{ServiceID: 2, Type: mmt.ContentAEI, Data: aei.Marshal()}).Marshal()
			a.send(mmtpHome,
				(&mmt.Packet{
					Type:    mmt.TypeSignaling,
					Payload: mmt.MarshalMessageUnits(mmt.Unit{Data: message}),
				}).Marshal(
					0,
				))
		}
	}},
	"a flood of packet ids": {reports("more than 512 packet ids"), func(a *attacker) {
		for id := range uint16(20_000) {
			a.send(mmtpHome,
				(&mmt.Packet{
					Type:    mmt.TypeSignaling,
					ID:      id,
					Payload: mmt.MarshalMessageUnits(mmt.Unit{Part: mmt.First, Data: []byte{1}}),
				}).Marshal(
					0,
				))
		}
	}},
	"a flood of repair symbols": {reports("repair symbols of toi"), func(a *attacker) {
		p := lct.Packet{
			TSI:     1,
			TOI:     5,
			FTI:     raptorq.OTI{SymbolSize: 60000, Blocks: 1, SubBlocks: 1, Alignment: 1}.Marshal(),
			Payload: make([]byte, 60000),
		}

		for p.Offset = range 1200 {
			a.send(routeHome, p.Append(nil))
		}
	}},
	"a flood without signaling": {hasRead(15_000), func(a *attacker) {
		for range 15_000 {
			a.send(netip.MustParseAddrPort("239.9.9.9:9"), make([]byte, 60000))
		}
	}},
	"a claimed length in FLUTE": {reports("FLUTE object"), func(a *attacker) {
		a.send(notif.Bootstrap, new(lct.FLUTE).Packets(make([]byte, 5<<20), 60000, 100)[0])
	}},
	"a flood of FDT entries": {reports("FDT entries"), func(a *attacker) {
		for n := range uint32(16) {
			table := []byte("<FDT-Instance>")
			for toi := range uint32(200) {
				table = fmt.Appendf(
					table,
					`<File TOI="%d" Content-Location="f">%s</File>`,
					1+200*n+toi,
					strings.Repeat(`<a b="cccccccc"/>`, 400),
				)
			}

			p := lct.FLUTE{Packet: lct.Packet{TSI: n % 4}, Instance: n, Encoding: 3}
			for _, packet := range p.Packets(gz.Deflate(append(table, "</FDT-Instance>"...)), 1400, 100) {
				a.send(notif.Bootstrap, packet)
			}
		}
	}},
	"a flood of FLUTE sessions": {reports("FLUTE sessions"), func(a *attacker) {
		for tsi := range uint32(5000) {
			a.send(notif.Bootstrap, (&lct.FLUTE{Packet: lct.Packet{TSI: tsi, TOI: 1}}).Packets([]byte{1}, 1, 1)[0])
		}
	}},
}

func TestTheAirCannotExhaustMemory(t *testing.T) {
	t.Parallel()
	good, err := io.ReadAll(station.New(station.Options{
		Start:    time.Unix(1.8e9, 0),
		Duration: 3 * time.Second,
		Lineup:   station.Load(lls.ProtocolROUTE, 1, 0, 1),
	}))

	require.NoError(t, err)
	half := bytes.Index(good[len(good)/2:], binary.LittleEndian.AppendUint64(nil, 1.8e9+2)) + len(good)/2
	for name, attack := range attacks {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "pipe")
			require.NoError(t, unix.Mkfifo(path, 0o600))
			g := startCapped(t, "--pace=fast", "--max-conversions=0", "--input", path)
			pipe, err := os.OpenFile(path, os.O_WRONLY, 0)
			require.NoError(t, err)
			a := &attacker{out: bufio.NewWriter(pipe)}
			_, _ = a.out.Write(good[:half])
			a.begin()
			attack.send(a)
			_, _ = a.out.Write(good[half:])
			require.NoError(t, errors.Join(a.out.Flush(), pipe.Close()))
			g.await("the capture's end", func() bool { return g.input().State == "ended" })
			attack.check(g)
			require.Equal(t, 3, g.services()[0].Tracks[0].Segments, "the channel beside it plays on")
		})
	}
}

func TestClientsCannotExhaustMemory(t *testing.T) {
	t.Parallel()
	capture := writeCapture(t, station.Options{
		Start:    time.Unix(1.8e9, 0),
		Duration: 30 * time.Second,
		Lineup:   station.Load(lls.ProtocolROUTE, 1, 8_000_000, 2),
	})

	g := startCapped(t, "--pace=fast", "--input", capture, "--memory=12MiB")
	g.await("the capture's end", func() bool { return g.input().State == "ended" })
	require.InDelta(t, 11<<20, g.metric("atsc3gw_window_bytes"), 1<<20+1<<19, "the window is shortened to the budget")
	require.LessOrEqual(t, g.metric("atsc3gw_window_bytes"), 12<<20)

	require.Equal(t, http.StatusRequestEntityTooLarge,
		g.request(http.MethodPost, "/esg", strings.Repeat("a", 100<<10)).status)
	require.Equal(t, http.StatusRequestHeaderFieldsTooLarge,
		g.request(http.MethodGet, "/", "", "X-Long", strings.Repeat("a", 40<<10)).status)
	conn, _, err := websocket.Dial(t.Context(), g.url+"/api/v1/updates", nil) //nolint:bodyclose // the library does
	require.NoError(t, err)
	_ = conn.Write(t.Context(), websocket.MessageText, make([]byte, 100<<10)) // the read tells
	_, _, err = conn.Read(t.Context())
	require.Equal(t, websocket.StatusMessageTooBig, websocket.CloseStatus(err))

	video := g.representation("video")
	names, _ := video.segments()
	g.floodWithClients("/live/3000-1/" + names[0])
	require.NotEmpty(t, g.getLive("3000-1/"+names[0]))
	g.await("those that never finish to be dropped", func() bool {
		return g.metric("atsc3gw_client_connections") < 200+300+4200+10
	})
	require.LessOrEqual(t, g.metric("atsc3gw_client_streams"), 4096)
	require.Positive(t, g.metric(`atsc3gw_http_requests_total{code="503"`))
}
