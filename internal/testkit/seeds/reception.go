package seeds

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
)

// timelineSink lays out what it is given, as the gateway would.
type timelineSink struct {
	receive.Discard
	timelines map[media.ServiceID]*timeline.Timeline
}

func (timelineSink) WantsChunks(media.ServiceID) bool { return true }

func (timelineSink) AddPartial(_ media.ServiceID, p *media.Partial) {
	new(chunk.Cutter).Cut(p.Track.Init.Init, p.Fragments)
}

func (s timelineSink) AddSegment(id media.ServiceID, segment *media.Segment) {
	if s.timelines[id] == nil {
		s.timelines[id] = new(timeline.Timeline)
	}

	s.timelines[id].Add(segment)
	s.timelines[id].Presentation()
}

// crashHandler ends the program at the first panic that a receiver would contain, so that a fuzzer finds it.
type crashHandler struct{ slog.Handler }

func (crashHandler) Enabled(context.Context, slog.Level) bool { return true }

func (crashHandler) Handle(_ context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		fmt.Fprintln(os.Stderr, attr)
	}

	os.Exit(2)

	return nil
}

// NewReceiver returns a receiver of ATSC 3.0 and DVB notifications, with a timeline for each service.
func NewReceiver() *receive.Receiver {
	faults := new(fault.Counter)
	center, _ := dvb.NewCenter(dvb.Config{Clock: clock.Wall{}, Changed: func() {}}) // it has nothing to refuse
	r := receive.New(timelineSink{timelines: map[media.ServiceID]*timeline.Timeline{}}, faults)
	r.Log = slog.New(crashHandler{slog.DiscardHandler})
	r.SetTap(center.NewReceiver(time.Now, faults))

	return r
}

// FuzzPorts sends the station's SLT to a receiver, and then datagrams to some of the station's ports.
// In the input, each datagram has the index of its port and its length before it.
func FuzzPorts(f *testing.F, ports ...uint16) {
	f.Helper()

	destinations := map[uint16]netip.AddrPort{}
	seed := new(bits.Writer)
	for _, d := range Datagrams() {
		index := slices.Index(ports, d.Dst.Port())
		isFirst := destinations[d.Dst.Port()] != d.Dst
		if index >= 0 && (isFirst || len(d.Payload) < 1200) {
			destinations[d.Dst.Port()] = d.Dst
			seed.U8(uint8(index)).Prefixed(16, d.Payload)
		}
	}

	Fuzz(f, func(_ *testing.T, data []byte) {
		r := NewReceiver()
		now := time.Unix(1.8e9, 0)
		r.Push(&udp.Datagram{Time: now, Dst: lls.Address, Payload: Payloads(lls.Address.Port())[0]})

		in := bits.NewReader(data)
		for in.Len() > 0 {
			port := ports[int(in.U8())%len(ports)]
			r.Push(&udp.Datagram{Time: now, Dst: destinations[port], Payload: in.Prefixed(16)})
			now = now.Add(70 * time.Millisecond)
		}

		r.Interrupt()
	}, [][]byte{seed.Bytes()})
}
