package fuzz

import (
	"bytes"
	"cmp"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// player lays out what it is given, as the gateway would.
type player struct {
	receive.Discard
	timelines map[media.ServiceID]*timeline.Timeline
}

func (player) WantsChunks(media.ServiceID) bool { return true }

func (player) AddPartial(_ media.ServiceID, p *media.Partial) {
	new(chunk.Cutter).Cut(p.Track.Init.Init, p.Fragments)
}

func (p player) AddSegment(id media.ServiceID, s *media.Segment) {
	t := cmp.Or(p.timelines[id], new(timeline.Timeline))
	p.timelines[id] = t
	t.Add(s)
	t.Presentation()
}

func newReceiver() *receive.Receiver {
	faults := new(fault.Counter)
	center, _ := dvb.NewCenter(dvb.Config{Clock: clock.Wall{}, Changed: func() {}})
	r := receive.New(player{timelines: map[media.ServiceID]*timeline.Timeline{}}, faults)
	r.SetTap(center.NewReceiver(time.Now, faults))
	return r
}

// fuzzPorts sends datagrams, each with its port's index and its length before it, after an SLT.
func fuzzPorts(f *testing.F, ports ...uint16) {
	f.Helper()
	destinations := map[uint16]netip.AddrPort{}
	seed := new(bits.Writer)
	for _, d := range signal().datagrams {
		i := slices.Index(ports, d.Dst.Port())
		if i >= 0 && (len(d.Payload) < 1200 || destinations[ports[i]] != d.Dst) {
			destinations[ports[i]] = d.Dst
			seed.U8(uint8(i)).Prefixed(16, d.Payload)
		}
	}

	run(f, func(_ *testing.T, data []byte) {
		r := newReceiver()
		now := time.Unix(1.8e9, 0)
		r.Push(&udp.Datagram{Time: now, Dst: lls.Address, Payload: payloads(4937)[0]})
		for in := bits.NewReader(data); in.Len() > 0 && in.Err() == nil; now = now.Add(70 * time.Millisecond) {
			r.Push(&udp.Datagram{
				Time:    now,
				Dst:     destinations[ports[int(in.U8())%len(ports)]],
				Payload: in.Prefixed(16),
			})
		}

		r.Interrupt()
	}, [][]byte{seed.Bytes()})
}

func FuzzMMTP(f *testing.F)  { fuzzPorts(f, 5003) }
func FuzzFLUTE(f *testing.F) { fuzzPorts(f, 9214, 5020, 5022, 5023) }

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
	init, segment := bmff.SplitFile(signal().movies[0])
	for toi, data := range [][]byte{init, segment, segment} {
		object(1, uint32(toi+1), data)
	}

	repair := lct.Packet{
		TSI:     1,
		TOI:     4,
		FTI:     raptorq.OTI{Length: 16, SymbolSize: 8, Blocks: 1, SubBlocks: 1, Alignment: 1}.Marshal(),
		Offset:  5,
		Payload: make([]byte, 32),
	}

	f.Add(w.U8(0).Prefixed(16, repair.Append(nil)).Bytes())
	fuzzPorts(f, 5001)
}

// FuzzCapture covers pcap, pcapng, the link layers, IP fragments, ALP, its cells, ROHC and STLTP.
func FuzzCapture(f *testing.F) {
	d := signal().datagrams[0]
	cells := new(alp.CellWriter)
	packet := alp.Append(nil, alp.TypeIPv4, 0, d.AppendIP(nil))
	tunnel := udp.Datagram{
		Src: d.Src,
		Dst: netip.MustParseAddrPort("239.0.51.48:30000"),
		Payload: (&rtp.Packet{
			Marker:  true,
			Type:    78,
			SSRC:    uint32(1 + len(packet)),
			Payload: append([]byte{0}, packet...),
		}).Marshal(),
	}

	capture := func(linkType uint16, frames ...[]byte) []byte {
		out := pcap.AppendHeader(nil, linkType)
		for _, frame := range frames {
			out = pcap.AppendRecord(out, d.Time, frame)
		}

		return out
	}

	var stream []byte
	for range 3 {
		stream = cells.Append(stream, alp.SyncSony, packet)
	}

	next := new(bits.Writer).
		U32(0x0a0d0d0a).
		U32(28).
		U32(0x1a2b3c4d).
		U32(1 << 16).
		U64(0).
		U32(28).
		U32(1).
		U32(20).
		U32(228 << 16).
		U32(0).
		U32(20).
		U32(6).
		U32(36).
		U32(0).
		U64(0).
		U32(4).
		U32(4).
		U32(0).
		U32(36)

	run(f, func(t *testing.T, data []byte) {
		options := input.Options{Clock: clock.Wall{}, Faults: new(fault.Counter), Log: slog.New(slog.DiscardHandler)}
		_ = input.FromReader("fuzz", bytes.NewReader(data), options).Run(t.Context(), newReceiver(), nil)
	}, [][]byte{
		capture(udp.LinkEthernet, d.AppendEthernet(nil)), capture(udp.LinkIPv4, tunnel.AppendIP(nil)), stream,
		next.Bytes(),
		capture(
			alp.LinkType,
			packet,
			alp.Append(nil, alp.TypeSignaling, alp.SignalingRDT,
				[]byte("\x00\x3e\xff\x01\x00\x02\x18\x40\x11"+strings.Repeat("\x00", 22))),
			alp.Append(nil, alp.TypeCompressed, 0, []byte("\xc0\x80\xc2data")),
		),
	})
}
