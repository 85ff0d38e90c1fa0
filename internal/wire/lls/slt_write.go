package lls

import (
	"fmt"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Marshal writes the table's XML, in the order of Table 6.2.
func (t *SLT) Marshal() []byte {
	root := xmldoc.New("SLT", namespace("SLT")).Set("bsid", list(t.BSIDs))
	root.CopyChildren(t.Source, "SLTCapabilities")
	addURLs(root, "SLTInetUrl", t.URLs)
	for i := range t.Services {
		t.Services[i].addTo(root)
	}

	addExtensions(root, t.Source)

	return root.Document()
}

func (s *Service) addTo(root xmldoc.Element) {
	e := root.Add("Service").
		Set("serviceId", s.ID).
		SetIf("globalServiceID", s.GlobalID).
		Set("sltSvcSeqNum", s.Sequence).
		SetIf("protected", s.Protected).
		SetIf("majorChannelNo", s.Major).
		SetIf("minorChannelNo", s.Minor).
		Set("serviceCategory", s.Category).
		SetIf("shortServiceName", s.Name).
		SetIf("hidden", s.Hidden).
		SetIf("hideInGuide", s.HideInGuide).
		SetIf("broadbandAccessRequired", s.BroadbandRequired).
		SetIf("drmSystemID", strings.Join(s.DRMSystems, " ")).
		SetIf("configuration", s.Configuration)

	if s.Source.Get("essential") != "" {
		e.Set("essential", s.Source.Bool("essential"))
	}

	e.CopyChildren(s.Source, "CodecStrings")
	if s.Simulcast.TSID != 0 {
		e.AddText("SimulcastTSID", fmt.Sprint(s.Simulcast.TSID)).
			SetIf("simulcastMajorChannelNo", s.Simulcast.Major).
			SetIf("simulcastMinorChannelNo", s.Simulcast.Minor)
	}

	e.CopyChildren(s.Source, "SvcCapabilities")
	if sls := s.Signaling; sls.Dst.IsValid() {
		e.Add("BroadcastSvcSignaling").
			Set("slsProtocol", uint8(sls.Protocol)).
			Set("slsDestinationIpAddress", sls.Dst.Addr()).
			Set("slsDestinationUdpPort", sls.Dst.Port()).
			SetIf("slsSourceIpAddress", sls.Src).
			CopyAttributes(s.Source.First("BroadcastSvcSignaling"), "slsMajorProtocolVersion",
				"slsMinorProtocolVersion")
	}

	addURLs(e, "SvcInetUrl", s.URLs)
	s.addOtherBSIDs(e)
	e.CopyChildren(s.Source, "OtherRf")
	addExtensions(e, s.Source)
}

func (s *Service) addOtherBSIDs(e xmldoc.Element) {
	const (
		duplicate = 1
		portion   = 2
	)

	switch {
	case s.Source.Exists():
		e.CopyChildren(s.Source, "OtherBsid")
	case len(s.OtherBSIDs) > 0 && s.Portion:
		e.AddText("OtherBsid", list(s.OtherBSIDs)).Set("type", portion)
	case len(s.OtherBSIDs) > 0:
		e.AddText("OtherBsid", list(s.OtherBSIDs)).Set("type", duplicate)
	}
}

// addExtensions carries over the children that are not in their parent's namespace.
func addExtensions(e, source xmldoc.Element) {
	if source.Exists() {
		e.AddCopies(source.Foreign(source.NamespaceURI()))
	}
}

func list(numbers []uint16) string { return strings.Trim(fmt.Sprint(numbers), "[]") }

func addURLs(parent xmldoc.Element, name string, urls []InetURL) {
	for _, u := range urls {
		parent.AddText(name, u.URL).Set("urlType", u.Type)
	}
}
