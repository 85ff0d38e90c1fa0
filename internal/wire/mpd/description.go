package mpd

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// RatingScheme is the scheme of ratings from a Rating Region Table (A/331 §7.3).
const RatingScheme = "http://dashif.org/guidelines/dash-atsc-RRTrating:1"

// The schemes of an encrypted track, and of one that is only a spare copy sent ahead (A/331 §7.1.5.1).
const (
	CommonEncryption = "urn:mpeg:dash:mp4protection:2011"
	Staggercast      = "http://dashif.org/guidelines/dash-atsc-staggercast"
)

// RoleScheme is the scheme of DASH's own roles.
const RoleScheme = "urn:mpeg:dash:role:2011"

// maxDescriptors bounds each list of descriptors.
const maxDescriptors = 32

// The values that the schema allows; stations send others too.
var (
	languageSyntax  = regexp.MustCompile(`^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`)
	frameRateSyntax = regexp.MustCompile(`^[0-9]+(/[1-9][0-9]*)?$`)
	codecsSyntax    = regexp.MustCompile(`^[\w.+|-]{1,100}$`)
	uriSyntax       = regexp.MustCompile(
		`^[A-Za-z][A-Za-z0-9+.-]*:(?:[\w.~:/?@!$&'()*+,;=-]|%[0-9A-Fa-f]{2})*(?:#[\w.~:/?-]*)?$`,
	)
)

// Descriptor is a value in the scheme that defines it.
type Descriptor struct {
	Scheme string `json:"scheme"`
	Value  string `json:"value"`
}

// Protection is a ContentProtection descriptor.
type Protection struct {
	Descriptor
	DefaultKID string
	Children   []xmldoc.Element // of other namespaces, such as cenc:pssh; never modified
}

// Description is what signaling says of a track, beyond what its boxes do.
type Description struct {
	Codecs        string
	Bandwidth     uint32
	FrameRate     string
	Language      string
	Labels        []string
	Roles         []Descriptor
	Accessibility []Descriptor
	Ratings       []Descriptor
	Viewpoints    []Descriptor
	Channels      []Descriptor
	Essential     []Descriptor
	Supplemental  []Descriptor
	InbandEvents  []Descriptor
	Protection    []Protection
	// Components holds the ids by which a Preselection may name the track's AdaptationSet.
	Components []string
	// Others holds the attributes that mean nothing to us but something to a player.
	Others []Attribute
}

// Attribute is an XML attribute.
type Attribute struct{ Name, Value string }

// otherAttributes gives the syntax of those that are carried over.
var otherAttributes = []struct {
	name   string
	syntax *regexp.Regexp
}{
	{"sar", regexp.MustCompile(`^\d+:\d+$`)},
	{"scanType", regexp.MustCompile(`^(progressive|interlaced|unknown)$`)},
	{"selectionPriority", regexp.MustCompile(`^\d{1,9}$`)},
	{"tag", regexp.MustCompile(`^\S{1,100}$`)},
}

func parseOthers(l levels) (others []Attribute) {
	for _, attribute := range otherAttributes {
		if value := l.get(attribute.name); attribute.syntax.MatchString(value) {
			others = append(others, Attribute{Name: attribute.name, Value: value})
		}
	}

	return others
}

// parseComponents returns the id of an AdaptationSet, and those of its ContentComponents.
func parseComponents(l levels) (ids []string) {
	for _, e := range slices.Concat(l[len(l)-1:], limit(l.children("ContentComponent"))) {
		if id := e.Get("id"); id != "" {
			ids = append(ids, id)
		}
	}

	return ids
}

func parseDescription(l levels) Description {
	list := func(name string) []Descriptor { return xmldoc.Map(limit(l.children(name)), parseDescriptor) }
	bandwidth, _ := xmldoc.ParseUint[uint32](l.get("bandwidth"))
	return Description{
		Codecs:        l.get("codecs"),
		Bandwidth:     bandwidth,
		FrameRate:     l.get("frameRate"),
		Language:      l.get("lang"),
		Labels:        xmldoc.Map(limit(l.children("Label")), xmldoc.Element.Content),
		Roles:         list("Role"),
		Accessibility: list("Accessibility"),
		Ratings:       list("Rating"),
		Viewpoints:    list("Viewpoint"),
		Channels:      list("AudioChannelConfiguration"),
		Essential:     list("EssentialProperty"),
		Supplemental:  list("SupplementalProperty"),
		InbandEvents:  list("InbandEventStream"),
		Protection:    xmldoc.Map(limit(l.children("ContentProtection")), parseProtection),
		Components:    parseComponents(l),
		Others:        parseOthers(l),
	}
}

func limit(l levels) levels { return l[:min(len(l), maxDescriptors)] }

func parseDescriptor(e xmldoc.Element) Descriptor {
	return Descriptor{Scheme: e.Get("schemeIdUri"), Value: e.Get("value")}
}

func parseProtection(e xmldoc.Element) Protection {
	return Protection{Descriptor: parseDescriptor(e), DefaultKID: e.Get("default_KID"), Children: e.Foreign(Namespace)}
}

// Merge fills in what d lacks from other. Event streams add up.
func (d Description) Merge(other Description) Description {
	d.Codecs = cmp.Or(d.Codecs, other.Codecs)
	d.Language = cmp.Or(d.Language, other.Language)
	d.Bandwidth = cmp.Or(d.Bandwidth, other.Bandwidth)
	d.FrameRate = cmp.Or(d.FrameRate, other.FrameRate)
	d.Labels = either(d.Labels, other.Labels)
	d.Roles = either(d.Roles, other.Roles)
	d.Accessibility = either(d.Accessibility, other.Accessibility)
	d.Ratings = either(d.Ratings, other.Ratings)
	d.Viewpoints = either(d.Viewpoints, other.Viewpoints)
	d.Channels = either(d.Channels, other.Channels)
	d.Essential = either(d.Essential, other.Essential)
	d.Supplemental = either(d.Supplemental, other.Supplemental)
	d.Protection = either(d.Protection, other.Protection)
	d.InbandEvents = slices.Concat(d.InbandEvents, other.InbandEvents)
	return d
}

func either[T any](preferred, other []T) []T {
	if len(preferred) > 0 {
		return preferred
	}

	return other
}

// IsStaggercast reports whether the track is only a spare copy of another.
func (d *Description) IsStaggercast() bool {
	return slices.ContainsFunc(d.Essential, func(e Descriptor) bool { return e.Scheme == Staggercast })
}

// HasRole reports whether the track has one of DASH's own roles.
func (d *Description) HasRole(role string) bool {
	return slices.Contains(d.Roles, Descriptor{Scheme: RoleScheme, Value: role})
}

// DescribeSet writes what belongs on an AdaptationSet, in the schema's order
// and without the values that the schema refuses.
func (d *Description) DescribeSet(set xmldoc.Element) {
	set.SetIf("lang", matching(languageSyntax, d.Language))
	for _, attribute := range d.Others {
		set.Set(attribute.Name, attribute.Value)
	}

	for _, p := range d.Protection {
		if e := p.AddTo(set, "ContentProtection"); e.Exists() {
			if p.DefaultKID != "" {
				e.Set("xmlns:cenc", "urn:mpeg:cenc:2013").Set("cenc:default_KID", p.DefaultKID)
			}

			e.AddCopies(p.Children)
		}
	}

	addAll(set, "EssentialProperty", d.Essential)
	addAll(set, "SupplementalProperty", d.Supplemental)
	addAll(set, "InbandEventStream", d.InbandEvents)
	for _, label := range d.Labels {
		set.AddText("Label", label)
	}

	addAll(set, "Accessibility", d.Accessibility)
	addAll(set, "Role", d.Roles)
	addAll(set, "Rating", d.Ratings)
	addAll(set, "Viewpoint", d.Viewpoints)
}

// DescribeRepresentation writes what belongs on a Representation.
func (d *Description) DescribeRepresentation(rep xmldoc.Element) {
	rep.Set("bandwidth", d.Bandwidth).SetIf("codecs", matching(codecsSyntax, d.Codecs)).
		SetIf("frameRate", matching(frameRateSyntax, d.FrameRate))
	addAll(rep, "AudioChannelConfiguration", d.Channels)
}

// AddTo writes the descriptor as a child element, unless it has no valid scheme.
func (d Descriptor) AddTo(parent xmldoc.Element, name string) xmldoc.Element {
	if !uriSyntax.MatchString(d.Scheme) {
		return xmldoc.Element{}
	}

	return parent.Add(name).Set("schemeIdUri", d.Scheme).SetIf("value", d.Value)
}

func addAll(parent xmldoc.Element, name string, descriptors []Descriptor) {
	for i, d := range descriptors {
		if !slices.Contains(descriptors[:i], d) {
			d.AddTo(parent, name)
		}
	}
}

func matching(syntax *regexp.Regexp, value string) string {
	if syntax.MatchString(value) {
		return value
	}

	return ""
}
