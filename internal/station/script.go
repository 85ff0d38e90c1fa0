package station

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// Show is what a station's signaling says is on the air.
type Show struct {
	PeriodID string
	// Tracks are sent on the flows of their places in this list.
	Tracks []ShowTrack
}

// ShowTrack is one track of a Show.
type ShowTrack struct {
	ID, Language string
	// Role, if set, takes the place of the one that ROUTE's MPD would give such a track.
	Role string
	Init *media.Init
}

// Script is a signal of service 1 in which a test decides what is sent when, and so can get anything wrong.
type Script struct {
	listing   lls.Service
	mmtp      mmtpService
	versions  map[string]uint8
	datagrams []udp.Datagram
}

// NewScript returns an empty signal.
func NewScript(protocol lls.Protocol) *Script {
	listing := newEntry(1, 2, "Script", protocol)

	return &Script{
		listing:  listing,
		mmtp:     mmtpService{listing: listing, sequences: map[uint16]uint32{}},
		versions: map[string]uint8{},
	}
}

// Clip returns the init segment of one of the built-in clips or of "captions", and its fragment for each second
// of media time.
func Clip(name string) (*media.Init, func(second int64) bmff.Fragment) {
	t := captionTrack("", "Script")
	if name != "captions" {
		t = clipTrack("", "", name)
	}

	return t.init, t.fragment
}

func (s *Script) isMMTP() bool { return s.listing.Signaling.Protocol == lls.ProtocolMMTP }

// Signal sends the SLT and the signaling of a show.
func (s *Script) Signal(at time.Time, show Show) {
	slt := lls.SLT{BSIDs: []uint16{BSID}, Services: []lls.Service{s.listing}}
	s.send(at, packetFlow{dst: lls.Address, packets: [][]byte{table(lls.TableSLT, 0, slt.Marshal())}})

	tracks := show.tracks()
	if s.isMMTP() {
		s.mmtp.tracks = tracks
		s.send(at, s.mmtp.packets(0, 0, mmt.TypeSignaling, messagePayloads(s.mmtp.signaling()...)))

		return
	}

	service := routeService{listing: s.listing, shows: [][]*track{tracks}, periodID: show.PeriodID}
	name := show.PeriodID + tracks[0].id
	if s.versions[name] == 0 {
		s.versions[name] = uint8(len(s.versions) + 1)
	}

	packets := signalingPackets(service.fragments(tracks, 0, 0), s.versions[name])
	s.send(at, packetFlow{dst: s.listing.Signaling.Dst, packets: packets})
}

func (show Show) tracks() (tracks []*track) {
	for _, t := range show.Tracks {
		tracks = append(tracks, &track{id: t.ID, language: t.Language, role: t.Role, init: t.Init})
	}

	return tracks
}

// Init sends the init segment of a show's nth track. In MMTP each MPU brings its own.
func (s *Script) Init(at time.Time, show Show, n int) {
	if !s.isMMTP() {
		packets := objectPackets(trackTSI(n), initTOI, lct.CodepointSameInit, show.Tracks[n].Init.Data)
		s.send(at, packetFlow{dst: s.listing.Signaling.Dst, packets: packets})
	}
}

// Segment sends a fragment of a show's nth track, as the object or MPU with a number.
func (s *Script) Segment(at time.Time, show Show, n int, number uint32, fragment bmff.Fragment) {
	t := show.tracks()[n]
	if !s.isMMTP() {
		data := bmff.Segment{fragment}.Marshal(t.init.TrackID)
		packets := objectPackets(trackTSI(n), number, lct.CodepointSegment, data)
		s.send(at, packetFlow{dst: s.listing.Signaling.Dst, packets: packets})

		return
	}

	s.mmtp.tracks = show.tracks()
	s.send(at, s.mmtp.mpuFlow(n, number, fragment, true))
}

func (s *Script) send(at time.Time, flow packetFlow) {
	for _, payload := range flow.packets {
		s.datagrams = append(s.datagrams, udp.Datagram{Time: at, Src: sourceAddress, Dst: flow.dst, Payload: payload})
	}
}

// Datagrams returns all that has been sent, in the order of its times.
func (s *Script) Datagrams() []udp.Datagram {
	slices.SortStableFunc(s.datagrams, func(a, b udp.Datagram) int { return a.Time.Compare(b.Time) })
	return s.datagrams
}

// Capture returns the signal as a pcap capture.
func (s *Script) Capture() []byte {
	capture := pcap.AppendHeader(nil, udp.LinkEthernet)
	for _, d := range s.Datagrams() {
		capture = pcap.AppendRecord(capture, d.Time, d.AppendEthernet(nil))
	}

	return capture
}
