// Package station is a transmitter of our own. It feeds the demo, tests and
// benchmarks through the same packet path as real input.
package station

import (
	"cmp"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	// BSID is the station's broadcast stream id.
	BSID = 3000
	// Lead is how much of the signal the demo takes at once, so that it plays from the start.
	Lead = 6 * time.Second

	maxPayload = 1400
)

var sourceAddress = netip.MustParseAddr("192.0.2.1")

// Options shape the signal.
type Options struct {
	Start    time.Time
	Duration time.Duration // 0 for no end
	Loss     float64       // the share of packets to leave out
	Lineup   Lineup        // nil for the demo's
	BSID     uint16        // 0 for the demo's
}

// Station is a signal, read as a pcap capture.
type Station struct {
	options  Options
	services []service
	random   *rand.Rand
	second   int64
	unread   []byte
	isDemo   bool
}

// service is one entry of the SLT and all that is sent for it.
type service interface {
	entry() lls.Service
	// transmit returns the flows of one second, which carry the media of that second.
	transmit(second int64) []packetFlow
}

// packetFlow is packets that are sent in order, spread evenly over a second.
type packetFlow struct {
	dst     netip.AddrPort
	packets [][]byte
}

// New returns a station.
func New(options Options) *Station {
	isDemo := options.Lineup == nil
	if isDemo {
		options.Lineup = lineup()
	}

	return &Station{
		isDemo:   isDemo,
		options:  options,
		services: options.Lineup,
		random:   rand.New(rand.NewPCG(1, 2)),
		second:   options.Start.Unix(),
		unread:   pcap.AppendHeader(nil, udp.LinkEthernet),
	}
}

// Read implements io.Reader. It never waits: the reader paces itself by the timestamps.
func (s *Station) Read(p []byte) (int, error) {
	for len(s.unread) == 0 {
		d := s.options.Duration
		if d > 0 && time.Duration(s.second-s.options.Start.Unix())*time.Second >= d {
			return 0, io.EOF
		}

		var frame []byte
		for _, d := range s.NextSecond() {
			frame = d.AppendEthernet(frame[:0])
			s.unread = pcap.AppendRecord(s.unread, d.Time, frame)
		}
	}

	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// NextSecond returns the signal as datagrams, in place of Read.
func (s *Station) NextSecond() []udp.Datagram {
	flows := []packetFlow{s.tables()}
	for _, service := range s.services {
		flows = append(flows, service.transmit(s.second)...)
	}

	if s.isDemo {
		flows = append(flows, notifications(s.options.Start.Unix(), s.second)...)
	}

	var datagrams []udp.Datagram
	for _, f := range flows {
		for i, payload := range f.packets {
			if s.random.Float64() >= s.options.Loss {
				at := time.Unix(s.second, 0).Add(time.Second * time.Duration(i) / time.Duration(len(f.packets)))
				datagrams = append(datagrams, udp.Datagram{Time: at, Src: sourceAddress, Dst: f.dst, Payload: payload})
			}
		}
	}

	slices.SortStableFunc(datagrams, func(a, b udp.Datagram) int {
		return cmp.Compare(a.Time.UnixNano(), b.Time.UnixNano())
	})
	s.second++
	return datagrams
}

func (s *Station) tables() packetFlow {
	slt := lls.SLT{BSIDs: []uint16{cmp.Or(s.options.BSID, BSID)}}
	for _, service := range s.services {
		slt.Services = append(slt.Services, service.entry())
	}

	tables := [][]byte{
		table(lls.TableSLT, 0, slt.Marshal()),
		table(lls.TableSystemTime, 0, lls.SystemTime{UTCOffset: 37}.Marshal()),
	}

	if alert := testAlert(s.options.Start.Unix(), s.second); alert != nil {
		tables = append(tables, table(lls.TableAEAT, uint8(alert.Effective.Unix()/alertInterval), aeat.Marshal(*alert)))
	}

	return packetFlow{dst: lls.Address, packets: tables}
}

func table(id lls.TableID, version uint8, document []byte) []byte {
	return lls.Packet{
		GroupCount: 1,
		Tables:     []lls.Table{{ID: id, Version: version, Payload: gz.Deflate(document)}},
	}.Marshal()
}
