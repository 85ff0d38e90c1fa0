package sls

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Format is a delivery object format (Table A.3.2).
type Format uint8

// The delivery object formats.
const (
	FormatFile          Format = 1
	FormatEntity        Format = 2
	FormatPackage       Format = 3
	FormatSignedPackage Format = 4
)

// STSID lists a service's LCT channels (§7.1.4).
type STSID struct {
	Channels []Channel
}

// Channel is an LS element with the addresses of its RS. Those that are zero
// default to the ones of the session that carries the SLS.
type Channel struct {
	Src, Dst netip.Addr
	Port     uint16
	TSI      uint32
	Source   *SourceFlow // nil if it carries only repair packets
	Repair   *RepairFlow
}

// SourceFlow describes the objects of a channel (§A.3.2).
type SourceFlow struct {
	RealTime       bool
	EFDT           *fdt.Instance // nil if it is sent in band
	Representation string
	ContentType    string
	Ratings        []string
	Formats        map[uint8]Format // by codepoint
}

// ParseSTSID reads an S-TSID. A channel without a TSI is left out.
func ParseSTSID(data []byte) (*STSID, error) {
	root, err := xmldoc.ParseAs(data, "S-TSID")
	if err != nil {
		return nil, err
	}

	s := new(STSID)
	for _, rs := range root.All("RS") {
		for _, ls := range rs.All("LS") {
			if tsi, ok := xmldoc.ParseUint[uint32](ls.Get("tsi")); ok {
				s.Channels = append(s.Channels, Channel{
					Src:    udp.ParseAddr(rs.Get("sIpAddr")),
					Dst:    udp.ParseAddr(rs.Get("dIpAddr")),
					Port:   xmldoc.Uint[uint16](rs, "dPort"),
					TSI:    tsi,
					Source: parseSourceFlow(ls),
					Repair: parseRepairFlow(ls.First("RepairFlow")),
				})
			}
		}
	}

	return s, nil
}

func parseSourceFlow(ls xmldoc.Element) *SourceFlow {
	e := ls.First("SrcFlow")
	if !e.Exists() && ls.First("RepairFlow").Exists() {
		return nil
	}

	info := e.First("ContentInfo", "MediaInfo")
	flow := &SourceFlow{
		RealTime: e.Bool("rt"),
		// The drafts had the id as ContentInfo's text.
		Representation: cmp.Or(info.Get("repId"), e.First("ContentInfo").Content()),
		ContentType:    info.Get("contentType"),
		Ratings:        xmldoc.Map(info.All("ContentRating"), func(r xmldoc.Element) string { return r.Get("value") }),
		Formats:        map[uint8]Format{},
	}

	if efdt := cmp.Or(e.First("EFDT"), e.First("FDT-Instance")); efdt.Exists() {
		flow.EFDT = fdt.FromElement(efdt)
	}

	for _, payload := range e.All("Payload") {
		flow.Formats[xmldoc.Uint[uint8](payload, "codePoint")] = xmldoc.Uint[Format](payload, "formatId")
	}

	return flow
}

// Marshal writes the S-TSID.
func (s *STSID) Marshal() []byte {
	root := xmldoc.New("S-TSID", namespace("S-TSID"))
	var rs xmldoc.Element
	for i, c := range s.Channels {
		if i == 0 || c.Dst != s.Channels[i-1].Dst || c.Port != s.Channels[i-1].Port {
			rs = root.Add("RS").SetIf("sIpAddr", c.Src).SetIf("dIpAddr", c.Dst).SetIf("dPort", c.Port)
		}

		ls := rs.Add("LS").Set("tsi", c.TSI)
		if c.Source != nil {
			c.Source.addTo(ls)
		}
	}

	return root.Document()
}

func (f *SourceFlow) addTo(ls xmldoc.Element) {
	e := ls.Add("SrcFlow").SetIf("rt", f.RealTime)
	if f.EFDT != nil {
		f.EFDT.AddTo(e.Add("EFDT"))
	}

	if f.Representation != "" {
		info := e.Add("ContentInfo").Add("MediaInfo").Set("repId", f.Representation).SetIf("contentType", f.ContentType)
		for _, rating := range f.Ratings {
			info.Add("ContentRating").Set("value", rating)
		}
	}

	for _, codepoint := range slices.Sorted(maps.Keys(f.Formats)) {
		e.Add("Payload").Set("codePoint", codepoint).Set("formatId", f.Formats[codepoint])
	}
}
