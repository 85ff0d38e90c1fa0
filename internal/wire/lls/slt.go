package lls

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Category is serviceCategory (Table 6.4).
type Category uint8

// The service categories.
const (
	CategoryVideo Category = 1
	CategoryAudio Category = 2
	CategoryApp   Category = 3
	CategoryGuide Category = 4
	CategoryAlert Category = 5
	CategoryDRM   Category = 6
	CategoryData  Category = 7
)

// Protocol is slsProtocol (Table 6.6).
type Protocol uint8

// The delivery protocols.
const (
	ProtocolROUTE Protocol = 1
	ProtocolMMTP  Protocol = 2
)

func (p Protocol) String() string {
	switch p {
	case ProtocolROUTE:
		return "route"
	case ProtocolMMTP:
		return "mmtp"
	}

	return ""
}

// SLT is the Service List Table (§6.3).
type SLT struct {
	BSIDs    []uint16 // at least one
	URLs     []InetURL
	Services []Service
	Skipped  []error // why entries of the table are not in Services
	// Source is the element that it was read from, if any. Marshal carries over what no field holds.
	Source xmldoc.Element `json:"-"`
}

// The values of urlType.
const (
	URLSignaling = 1
	URLGuide     = 2
	URLEvents    = 4
)

// InetURL is a broadband server, of a type from Table 6.3.
type InetURL struct {
	Type uint8
	URL  string
}

// Service is one entry of the SLT.
type Service struct {
	ID                uint16
	GlobalID          string
	Sequence          uint8
	Major, Minor      uint16 // 0 if it has no channel number
	Name              string
	Category          Category
	Protected         bool
	Hidden            bool
	HideInGuide       bool
	BroadbandRequired bool
	// Configuration is "Broadcast", "Broadband" or "".
	Configuration string
	// Simulcast names the same programme in ATSC 1.0. Its TSID is 0 if there is none.
	Simulcast Simulcast
	// OtherBSIDs also carry the service: duplicates of it, or the rest of it if this is a Portion (§5.8).
	OtherBSIDs []uint16
	Portion    bool
	DRMSystems []string
	Signaling  Signaling // zero if it is not signaled by broadcast
	URLs       []InetURL
	// Source is the element that it was read from, if any. Marshal carries over what no field holds.
	Source xmldoc.Element `json:"-"`
}

// Simulcast is the SimulcastTSID element. Where it has no channel number, that is the service's own.
type Simulcast struct {
	TSID         uint16
	Major, Minor uint16
}

// NeedsBroadband reports whether the service cannot be presented from the broadcast alone.
func (s *Service) NeedsBroadband() bool {
	return s.BroadbandRequired || strings.EqualFold(s.Configuration, "Broadband")
}

// IsKeptOutOfGuide reports whether guides must not show the service. Only a hidden one may ask for that.
func (s *Service) IsKeptOutOfGuide() bool { return s.Hidden && s.HideInGuide }

// Signaling says where a service's SLS is sent.
type Signaling struct {
	Protocol Protocol
	Src      netip.Addr
	Dst      netip.AddrPort
}

// ParseSLT reads an SLT. A malformed entry costs only itself.
func ParseSLT(data []byte) (*SLT, error) {
	root, err := xmldoc.ParseAs(data, "SLT")
	if err != nil {
		return nil, err
	}

	slt := &SLT{
		BSIDs:  xmldoc.Uints[uint16](root.Get("bsid")),
		URLs:   xmldoc.Map(root.All("SLTInetUrl"), parseURL),
		Source: root,
	}

	if len(slt.BSIDs) == 0 {
		slt.BSIDs = []uint16{0}
	}

	for _, e := range root.All("Service") {
		service, err := parseService(e)
		if err != nil {
			slt.Skipped = append(slt.Skipped, fmt.Errorf("service %.20q: %w", e.Get("serviceId"), err))
			continue
		}

		slt.Services = append(slt.Services, service)
	}

	return slt, nil
}

func parseService(e xmldoc.Element) (Service, error) {
	id, ok := xmldoc.ParseUint[uint16](e.Get("serviceId"))
	if !ok {
		return Service{}, errors.New("serviceId is not a 16-bit number")
	}

	s := Service{
		ID:                id,
		GlobalID:          e.Get("globalServiceID"),
		Sequence:          xmldoc.Uint[uint8](e, "sltSvcSeqNum"),
		Major:             xmldoc.Uint[uint16](e, "majorChannelNo"),
		Minor:             xmldoc.Uint[uint16](e, "minorChannelNo"),
		Name:              e.Get("shortServiceName"),
		Category:          xmldoc.Uint[Category](e, "serviceCategory"),
		Protected:         e.Bool("protected"),
		Hidden:            e.Bool("hidden"),
		HideInGuide:       e.Bool("hideInGuide"),
		BroadbandRequired: e.Bool("broadbandAccessRequired"),
		Configuration:     e.Get("configuration"),
		Simulcast:         parseSimulcast(e.First("SimulcastTSID")),
		Source:            e,
		DRMSystems:        e.List("drmSystemID"),
		URLs:              xmldoc.Map(e.All("SvcInetUrl"), parseURL),
	}

	for _, other := range e.All("OtherBsid") {
		s.OtherBSIDs = append(s.OtherBSIDs, xmldoc.Uints[uint16](other.Content())...)
		s.Portion = s.Portion || other.Get("type") == "2"
	}

	if sls := e.First("BroadcastSvcSignaling"); sls.Exists() {
		dst := udp.ParseAddr(sls.Get("slsDestinationIpAddress"))
		port := xmldoc.Uint[uint16](sls, "slsDestinationUdpPort")
		if !dst.IsValid() || port == 0 {
			return Service{}, errors.New("its SLS has no valid destination")
		}

		s.Signaling = Signaling{
			Protocol: xmldoc.Uint[Protocol](sls, "slsProtocol"),
			Src:      udp.ParseAddr(sls.Get("slsSourceIpAddress")),
			Dst:      netip.AddrPortFrom(dst, port),
		}
	}

	return s, nil
}

func parseSimulcast(e xmldoc.Element) Simulcast {
	tsid, _ := xmldoc.ParseUint[uint16](e.Content())

	return Simulcast{
		TSID:  tsid,
		Major: xmldoc.Uint[uint16](e, "simulcastMajorChannelNo"),
		Minor: xmldoc.Uint[uint16](e, "simulcastMinorChannelNo"),
	}
}

func parseURL(e xmldoc.Element) InetURL {
	return InetURL{Type: xmldoc.Uint[uint8](e, "urlType"), URL: e.Content()}
}

// URLsOf returns a service's own servers, and then the SLT's servers as they apply to the service (§6.9).
func (t *SLT) URLsOf(s *Service) []InetURL {
	urls := slices.Clone(s.URLs)
	for _, u := range t.URLs {
		if u.Type == URLSignaling {
			u.URL = fmt.Sprintf("%s/%d", strings.TrimSuffix(u.URL, "/"), s.ID)
		}

		urls = append(urls, u)
	}

	return urls
}
