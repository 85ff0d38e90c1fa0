package simulator

import (
	"context"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const frameTime = 100 * time.Millisecond

// stream sends a signal a broadcast frame at a time.
func (t *Tuner) stream(ctx context.Context, w http.ResponseWriter, signal *station.Station, f *framer) {
	_, began := t.state()
	out := f.header()
	pending := signal.NextSecond()
	for {
		for ; !pending[0].Time.After(t.Clock.Now()); pending = pending[1:] {
			if t.Lose == nil || !t.Lose(&pending[0]) {
				out = f.append(out, &pending[0])
			}

			if len(pending) == 1 {
				pending = append(pending, signal.NextSecond()...)
			}
		}

		unplugged, session := t.state()
		if session != began {
			return
		}

		if !unplugged && len(out) > 0 {
			if _, err := w.Write(out); err != nil || http.NewResponseController(w).Flush() != nil {
				return
			}
		}

		out = out[:0]
		if clock.Sleep(ctx, t.Clock, frameTime) != nil {
			return
		}
	}
}

// framer writes the datagrams of the selected PLPs in one of the raw formats.
type framer struct {
	format string
	plps   []string
	llsPLP int
	cells  alp.CellWriter
}

func (f *framer) header() []byte {
	switch f.format {
	case "alp-pcap":
		return pcap.AppendHeader(nil, alp.LinkType)
	case "ipv4-pcap":
		return pcap.AppendHeader(nil, udp.LinkIPv4)
	}

	return nil
}

func (f *framer) append(out []byte, d *udp.Datagram) []byte {
	plp := f.llsPLP + 1
	if d.Dst == lls.Address {
		plp = f.llsPLP
	}

	switch {
	case !slices.Contains(f.plps, strconv.Itoa(plp)) && (len(f.plps) > 0 || plp > 0):
		return out
	case f.format == "ipv4-pcap":
		return pcap.AppendRecord(out, d.Time, d.AppendIP(nil))
	case plp == f.llsPLP:
		src := netip.AddrPortFrom(d.Src, 1)
		flows := []alp.Flow{
			{PLP: plp, Src: src, Dst: lls.Address},
			{PLP: plp + 1, Src: src, Dst: netip.MustParseAddrPort("239.255.30.1:5001")},
		}
		out = f.appendALP(out, d.Time, alp.Append(nil, alp.TypeSignaling, alp.SignalingLMT, alp.MarshalLMT(flows)))
	}

	return f.appendALP(out, d.Time, alp.Append(nil, alp.TypeIPv4, 0, d.AppendIP(nil)))
}

func (f *framer) appendALP(out []byte, at time.Time, packet []byte) []byte {
	if f.format == "dbg" {
		return f.cells.Append(out, alp.SyncDebug, packet)
	}

	return pcap.AppendRecord(out, at, packet)
}
