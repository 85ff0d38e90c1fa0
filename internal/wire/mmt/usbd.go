package mmt

import (
	"net/netip"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// USBDType is the media type of a USBD for MMTP (A/331 §H.3).
const USBDType = "application/mmt-usd+xml"

// The values of componentType.
const (
	ComponentAudio    = 0
	ComponentVideo    = 1
	ComponentCaptions = 2
)

// USBD is the User Service Bundle Description of an MMTP service (§7.2.1).
type USBD struct {
	ServiceID            uint16
	Inactive             bool
	Names                []string
	Ratings              []rating.Rating
	Package, NextPackage string
	ContentID            mpd.Descriptor
	// RouteSource, RouteGroup and RoutePort locate the S-TSID. The port is 0 if there is none.
	RouteSource, RouteGroup netip.Addr
	RoutePort               uint16
	Broadband               bool
	// Simulcasts holds, by the id of a broadband Representation, the asset with the same content.
	Simulcasts map[string]string
	Components []Component
}

// Component is a ComponentInfo element.
type Component struct {
	ID, Name   string
	Type, Role uint8
	Protected  bool
}

// ParseUSBD reads a USBD.
func ParseUSBD(data []byte) (*USBD, error) {
	root, err := xmldoc.ParseAs(data, "BundleDescriptionMMT")
	if err != nil {
		return nil, err
	}

	e := root.First("UserServiceDescription")
	mpu := e.First("MPUComponent")
	route := e.First("ROUTEComponent")
	broadband := e.First("BroadbandComponent")
	return &USBD{
		ServiceID:   xmldoc.Uint[uint16](e, "serviceId"),
		Inactive:    e.Get("serviceStatus") != "" && !e.Bool("serviceStatus"),
		Names:       e.Contents("Name"),
		Ratings:     rating.ParseAll(e),
		Package:     mpu.Get("mmtPackageId"),
		NextPackage: mpu.Get("nextMMTPackageId"),
		ContentID:   mpd.Descriptor{Scheme: mpu.Get("contentIdSchemeIdUri"), Value: mpu.Get("contentIdValue")},
		RouteSource: udp.ParseAddr(route.Get("sTSIDSourceIpAddress")),
		RouteGroup:  udp.ParseAddr(route.Get("sTSIDDestinationIpAddress")),
		RoutePort:   xmldoc.Uint[uint16](route, "sTSIDDestinationUdpPort"),
		Broadband:   broadband.Exists(),
		Simulcasts:  parseSimulcasts(broadband),
		Components: xmldoc.Map(e.All("ComponentInfo"), func(c xmldoc.Element) Component {
			return Component{
				ID:        assetID(c.Get("componentId")),
				Name:      c.Get("componentName"),
				Type:      xmldoc.Uint[uint8](c, "componentType"),
				Role:      xmldoc.Uint[uint8](c, "componentRole"),
				Protected: c.Bool("componentProtectedFlag"),
			}
		}),
	}, nil
}

func parseSimulcasts(broadband xmldoc.Element) map[string]string {
	assets := map[string]string{}
	for _, info := range broadband.All("BroadbandComponentInfo") {
		if asset := info.Get("simulcastAssetId"); asset != "" {
			assets[info.Get("repId")] = assetID(asset)
		}
	}

	return assets
}

// assetID returns an asset id of the USBD as the parser of MP tables spells it.
func assetID(text string) string { return strings.TrimPrefix(text, "urn:uuid:") }

// Description puts a component into DASH's terms.
func (c Component) Description() (d mpd.Description) {
	if c.Name != "" {
		d.Labels = []string{c.Name}
	}

	role := uint64(c.Role)
	switch c.Type {
	case ComponentAudio:
		d.Roles = roles(pick(role, "main", "supplementary", "supplementary", "commentary", "alternate", "alternate",
			"commentary"))
		d.Accessibility = roles(pick(role, "", "", "", "", "description", "enhanced-audio-intelligibility"))

	case ComponentVideo:
		d.Roles = roles(pick(role, "main"))
	case ComponentCaptions:
		d.Roles = roles("caption")
		d.Accessibility = roles(pick(role, "", "easyreader"))
	}

	if c.Protected {
		d.Protection = []mpd.Protection{{Descriptor: mpd.Descriptor{Scheme: mpd.CommonEncryption, Value: "cenc"}}}
	}

	return d
}

// Marshal writes the USBD of a service that has only MPU components.
func (u *USBD) Marshal() []byte {
	root := xmldoc.New("BundleDescriptionMMT", "tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/MMTUSD/1.0/")
	e := root.Add("UserServiceDescription").Set("serviceId", u.ServiceID)
	for _, name := range u.Names {
		e.AddText("Name", name).Set("lang", "en")
	}

	e.Add("Channel").Set("serviceIcon", "")
	e.Add("MPUComponent").Set("mmtPackageId", u.Package)
	for _, c := range u.Components {
		e.Add("ComponentInfo").
			Set("componentType", c.Type).
			Set("componentRole", c.Role).
			Set("componentId", c.ID).
			SetIf("componentName", c.Name)
	}

	return root.Document()
}
