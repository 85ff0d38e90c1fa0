package link

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/sniff"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

type recorder struct {
	Decoder
	got []udp.Datagram
}

func newRecorder() *recorder {
	r := new(recorder)
	r.Faults = new(fault.Counter)
	r.Deliver = func(d *udp.Datagram) {
		r.got = append(r.got, udp.Datagram{Src: d.Src, Dst: d.Dst, Payload: bytes.Clone(d.Payload)})
	}
	return r
}

func (r *recorder) addALP(packet []byte) { r.AddFrame(alp.LinkType, packet, time.Time{}) }

func eachFrame(t *testing.T, src interface{ Next() (pcap.Packet, error) }, take func(pcap.Packet)) {
	t.Helper()
	for {
		packet, err := src.Next()
		if errors.Is(err, io.EOF) {
			return
		}

		require.NoError(t, err)
		take(packet)
	}
}

func openCorpus(t *testing.T, name string) *pcap.Reader {
	t.Helper()
	reader, err := pcap.NewReader(bytes.NewReader(testkit.Corpus(t, name)))
	require.NoError(t, err)
	return reader
}

func datagrams(count int) (all []udp.Datagram) {
	for i := range count {
		all = append(all, udp.Datagram{
			Src:     netip.MustParseAddr("192.0.2.1"),
			Dst:     netip.MustParseAddrPort("239.1.2.3:4000"),
			Payload: bytes.Repeat([]byte{byte(i)}, 1+i*37%1400),
		})
	}

	return all
}

func asALP(d udp.Datagram) []byte { return alp.Append(nil, alp.TypeIPv4, 0, d.AppendIP(nil)) }

func TestROHCGivesTheSourcePackets(t *testing.T) {
	source := newRecorder()
	eachFrame(t, openCorpus(t, "rohc/source.pcap"), func(p pcap.Packet) { source.AddFrame(p.LinkType, p.Data, p.Time) })
	require.NotEmpty(t, source.got)
	for name, maxCID := range map[string]byte{"smallcid": 15, "largecid": 255} {
		compressors := [2]*recorder{newRecorder(), newRecorder()}
		n := 0
		for _, r := range compressors {
			r.addALP(alp.Append(nil, alp.TypeSignaling, alp.SignalingRDT, []byte{maxCID >> 6, maxCID << 2, 0x3f, 0}))
		}

		eachFrame(t, openCorpus(t, "rohc/rohc_maxcontexts0_wlsb4_"+name+".pcap"), func(p pcap.Packet) {
			compressors[n%2].addALP(alp.Append(nil, alp.TypeCompressed, 0, p.Data[14:]))
			n++
		})

		for _, r := range compressors {
			require.Empty(t, r.Faults.Counts(), name)
			require.Equal(t, source.got, r.got, name)
		}
	}
}

func TestROHCContextFromTheRDT(t *testing.T) {
	const (
		static  = "\x40\x11\xc0\x00\x02\x01\xef\x01\x02\x03\x00\x01\x0f\xa0"
		dynamic = "\x00\x40\x00\x00\x80\x00\x12\x34\x00\x01"
	)

	r := newRecorder()
	packet := alp.Append(nil, alp.TypeCompressed, 0, []byte("\xe5\x08\x56\x78\x00"))
	r.addALP(packet)
	require.Empty(t, r.got)
	r.addALP(alp.Append(nil, alp.TypeSignaling, alp.SignalingRDT,
		[]byte("\x00\x3e\xff\x01\x05\x02\x18"+static+dynamic)))
	r.addALP(packet)
	require.Equal(t, datagrams(1), r.got)
}

func TestSegmentsJoinOnlyWhenAllCome(t *testing.T) {
	want := datagrams(5)[4]
	segments := slices.Collect(slices.Chunk(want.AppendIP(nil), 64))
	r := newRecorder()
	for _, number := range []byte{0, 2, 0, 1, 2} {
		r.addALP(append([]byte{0x10, byte(len(segments[number])), number<<3 | number/2<<2}, segments[number]...))
	}

	require.Equal(t, []udp.Datagram{want}, r.got)
	require.Len(t, r.Faults.Counts(), 1)
}

func TestCellsRegainSync(t *testing.T) {
	sent := datagrams(200)
	for _, sync := range []byte{alp.SyncSony, alp.SyncDebug} {
		var w alp.CellWriter
		var stream []byte
		for _, d := range append(sent, sent[20]) { // the last only pushes the others out
			stream = w.Append(stream, sync, asALP(d))
		}

		flagged := bytes.Clone(stream)
		flagged[300*alp.CellSize+1] |= 0x80
		for name, c := range map[string]struct {
			stream []byte
			lost   int
		}{
			"whole":       {stream, 0},
			"late start":  {stream[100:], 4},
			"flagged":     {flagged, 2},
			"bytes lost":  {slices.Concat(stream[:50_000], stream[50_050:]), 3},
			"cell lost":   {slices.Concat(stream[:300*alp.CellSize], stream[301*alp.CellSize:]), 2},
			"bytes added": {slices.Concat(stream[:50_000], []byte("noise"), stream[50_000:]), 3},
		} {
			r := newRecorder()
			eachFrame(t, NewCellReader(bytes.NewReader(c.stream), time.Time{}, r.Faults), func(p pcap.Packet) {
				r.addALP(p.Data)
			})
			require.Subset(t, sent, r.got, name)
			require.GreaterOrEqual(t, len(r.got), len(sent)-c.lost, name)
		}
	}
}

// cut slices a stream of packets, and says where the first of each slice starts.
func cut(packets [][]byte, size int) (all []alp.Slice) {
	for data := range slices.Chunk(slices.Concat(packets...), size) {
		all = append(all, alp.Slice{Data: data, Start: -1})
	}

	at := 0
	for _, packet := range packets {
		if all[at/size].Start < 0 {
			all[at/size].Start = at % size
		}

		at += len(packet)
	}

	return all
}

func tunnelled(sent []udp.Datagram) (outer []udp.Datagram) {
	var packets, inner [][]byte
	for _, d := range sent {
		packets = append(packets, asALP(d))
	}

	for _, slice := range cut(packets, 3000) {
		pointer := slice.Start & 8191
		baseband := append([]byte{0x80 | byte(pointer), byte(pointer>>7)<<2 | 1, 2, 0, 0}, slice.Data...)
		for i, part := range slices.Collect(slices.Chunk(baseband, 1400)) {
			p := rtp.Packet{
				Marker:   i == 0,
				Type:     typeBaseband,
				Sequence: uint16(len(inner)),
				SSRC:     uint32(len(baseband)),
				Payload:  part,
			}

			inner = append(inner,
				(&udp.Datagram{
					Src:     sent[0].Src,
					Dst:     netip.AddrPortFrom(innerGroup, firstPLPPort+channelPorts+2),
					Payload: p.Marshal(),
				}).AppendIP(
					nil,
				))
		}
	}

	for i, slice := range cut(inner, 1000) {
		p := rtp.Packet{
			Marker:   slice.Start >= 0,
			Type:     typeTunnel,
			Sequence: uint16(i),
			SSRC:     1<<30 | uint32(max(slice.Start, 0)),
			Payload:  slice.Data,
		}

		outer = append(outer, udp.Datagram{
			Src:     sent[0].Src,
			Dst:     netip.MustParseAddrPort("239.0.1.1:30000"),
			Payload: p.Marshal(),
		})
	}

	return outer
}

func TestSTLTP(t *testing.T) {
	sent := datagrams(200)
	for _, lose := range []bool{false, true} {
		r := newRecorder()
		for i, d := range tunnelled(sent) {
			if !lose || i != 50 {
				r.AddDatagram(&d)
			}
		}

		got := slices.DeleteFunc(r.got, func(d udp.Datagram) bool { return d.Dst != sent[0].Dst })
		require.Subset(t, sent, got)
		require.Equal(t, lose, len(r.Faults.Counts()) > 0)
		require.Equal(t, !lose, assert.ObjectsAreEqual(sent[:170], got[:170]))
	}
}

func TestCellsOfASonyDemodulator(t *testing.T) {
	cells := testkit.Corpus(t, "alp/sony-cells.bin")
	require.False(t, sniff.IsTransportStream(bufio.NewReaderSize(bytes.NewReader(cells), sniff.TransportSize)))

	var faults fault.Counter
	destinations := map[string]int{}
	d := Decoder{Faults: &faults, Deliver: func(d *udp.Datagram) { destinations[d.Dst.String()]++ }}
	r := NewCellReader(bytes.NewReader(cells), time.Time{}, &faults)
	for packet, err := r.Next(); err == nil; packet, err = r.Next() {
		d.AddFrame(packet.LinkType, packet.Data, packet.Time)
	}

	require.Equal(t, map[string]int{"239.0.0.127:11337": 355}, destinations)
	require.Len(t, faults.Counts(), 1)
	require.Equal(t, 118, faults.Counts()[0].Count)
}
