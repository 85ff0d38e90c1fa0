package sls

import "github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"

const envelopeType = "application/mbms-envelope+xml"

func envelopeItems(root xmldoc.Element) []Fragment {
	return xmldoc.Map(root.All("item"), func(e xmldoc.Element) Fragment {
		return Fragment{
			Name:       e.Get("metadataURI"),
			Type:       e.Get("contentType"),
			Version:    xmldoc.Uint[uint32](e, "version"),
			ValidFrom:  e.Time("validFrom"),
			ValidUntil: e.Time("validUntil"),
			NextURL:    e.Get("nextURL"),
			AvailAt:    e.Time("availAt"),
		}
	})
}

// marshalEnvelope writes the MBMS envelope with ATSC's extensions (§6.9).
func marshalEnvelope(fragments []Fragment) []byte {
	root := xmldoc.New("metadataEnvelope", "urn:3gpp:metadata:2005:MBMS:envelope").
		Set("xmlns:meta", namespace("ATSC-META"))
	for _, f := range fragments {
		root.Add("item").Set("metadataURI", f.Name).Set("version", f.Version).Set("contentType", f.Type).
			SetIf("validFrom", f.ValidFrom).SetIf("validUntil", f.ValidUntil).
			SetIf("meta:nextURL", f.NextURL).SetIf("meta:availAt", f.AvailAt)
	}

	return root.Document()
}

func namespace(schema string) string {
	return "tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/" + schema + "/1.0/"
}
