package sg

import (
	"iter"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// DescriptorNamespace is that of the SGDD and of the ESG Server's response.
const DescriptorNamespace = "urn:oma:xml:bcast:sg:sgdd:1.0"

// Descriptor is an SGDD.
type Descriptor struct {
	ID      string
	Version uint32
	Groups  []Group
}

// Group is a DescriptorEntry: fragments with what they have in common.
type Group struct {
	Start, End     uint32 // as sent
	Genre, Service string
	Unit           string
	Fragments      []Listed
}

// Listed is a fragment that a descriptor declares.
type Listed struct {
	ID string
	Entry
}

// ParseDescriptor reads an SGDD.
func ParseDescriptor(data []byte) (*Descriptor, error) {
	root, err := xmldoc.ParseAs(data, "ServiceGuideDeliveryDescriptor")
	if err != nil {
		return nil, err
	}

	return &Descriptor{
		ID:      root.Get("id"),
		Version: xmldoc.Uint[uint32](root, "version"),
		Groups:  xmldoc.Map(root.All("DescriptorEntry"), parseGroup),
	}, nil
}

func parseGroup(e xmldoc.Element) Group {
	criteria := e.First("GroupingCriteria")
	span := criteria.First("TimeGroupingCriteria")
	g := Group{
		Start:   xmldoc.Uint[uint32](span, "startTime"),
		End:     xmldoc.Uint[uint32](span, "endTime"),
		Genre:   criteria.First("GenreGroupingCriteria").Content(),
		Service: criteria.First("ServiceCriteria").Content(),
	}

	for _, unit := range e.All("ServiceGuideDeliveryUnit") {
		for _, f := range unit.All("Fragment") {
			g.Fragments = append(g.Fragments, Listed{
				ID: f.Get("id"),
				Entry: Entry{
					TransportID: xmldoc.Uint[uint32](f, "transportID"),
					Version:     xmldoc.Uint[uint32](f, "version"),
					Type:        xmldoc.Uint[Type](f, "fragmentType"),
				},
			})
		}
	}

	return g
}

// Marshal writes the descriptor, with one unit in each group and no grouping criteria.
func (d *Descriptor) Marshal() []byte {
	root := xmldoc.New("ServiceGuideDeliveryDescriptor", DescriptorNamespace).Set("id", d.ID).Set("version", d.Version)
	for _, g := range d.Groups {
		unit := root.Add("DescriptorEntry").Add("ServiceGuideDeliveryUnit").SetIf("contentLocation", g.Unit)
		for _, f := range g.Fragments {
			f.describe(unit.Add("Fragment"))
		}
	}

	return root.Document()
}

// WriteDescriptor writes an SGDD with one unit and no grouping criteria, as an element of another document.
func WriteDescriptor(out *xmldoc.Stream, id string, version uint32, fragments iter.Seq[Listed]) {
	parents := []xmldoc.Element{
		xmldoc.New("ServiceGuideDeliveryDescriptor", DescriptorNamespace).Set("id", id).Set("version", version),
		xmldoc.New("DescriptorEntry", ""),
		xmldoc.New("ServiceGuideDeliveryUnit", ""),
	}

	for _, parent := range parents {
		out.Open(parent)
	}

	for f := range fragments {
		out.Add(f.describe(xmldoc.New("Fragment", "")))
		if out.Err() != nil {
			break
		}
	}

	for range parents {
		_ = out.Close() // the stream remembers it
	}
}

func (f *Listed) describe(e xmldoc.Element) xmldoc.Element {
	return e.Set("transportID", f.TransportID).
		Set("id", f.ID).
		Set("version", f.Version).
		Set("fragmentEncoding", encodingXML).
		Set("fragmentType", f.Type)
}

// Embeddable returns a well-formed document as an element in UTF-8 that can stand in another, or nil.
func Embeddable(document []byte) []byte {
	root, err := xmldoc.Parse(document)
	if err != nil {
		return nil
	}

	return root.Embeddable()
}
