// Package sls reads and writes Service Layer Signaling (A/331 §7.1).
package sls

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const maxFragments = 64

// Kind is what a fragment is, told by its root element: the media types and
// TOI flags on the air cannot be trusted.
type Kind string

// The kinds of fragment. Any other has its root element's name in lower case.
const (
	KindUSBD  Kind = "usbd"
	KindSTSID Kind = "s-tsid"
	KindMPD   Kind = "mpd"
	KindHELD  Kind = "held"
	KindDWD   Kind = "dwd"
	KindAPD   Kind = "apd"
	KindRSAT  Kind = "rsat"
	KindAEI   Kind = "aei"

	kindEnvelope Kind = "metadataenvelope"
)

// TableName returns the kind as requests and events name it, like "STSID".
func (k Kind) TableName() string { return strings.ToUpper(strings.ReplaceAll(string(k), "-", "")) }

// kinds holds each kind's media type (Annex H) and its bit in the TOI (Annex C).
var kinds = map[Kind]struct {
	mediaType string
	toiBit    uint32
}{
	KindUSBD:  {mediaType: "application/route-usd+xml", toiBit: 1 << 16},
	KindSTSID: {mediaType: "application/route-s-tsid+xml", toiBit: 1 << 17},
	KindMPD:   {mediaType: "application/dash+xml", toiBit: 1 << 18},
	KindAPD:   {mediaType: "application/route-apd+xml", toiBit: 1 << 19},
	KindHELD:  {mediaType: "application/atsc-held+xml", toiBit: 1 << 22},
	KindDWD:   {mediaType: "application/atsc-dwd+xml", toiBit: 1 << 23},
	KindRSAT:  {mediaType: "application/atsc-rsat+xml", toiBit: 1 << 24},
	KindAEI:   {mediaType: "application/mmt-aei+xml", toiBit: 0},
}

// Fragment is one signaling document, with what the envelope says of it.
type Fragment struct {
	Kind       Kind
	Name       string
	Type       string
	Version    uint32
	ValidFrom  time.Time
	ValidUntil time.Time
	NextURL    string
	AvailAt    time.Time
	Data       []byte    // as broadcast
	Arrived    time.Time // set by whoever holds it
}

// Bundle is the content of one SLS object (§7.1.6.1).
type Bundle struct {
	Fragments []Fragment
	Signed    mime.Signed // zero if it is not
}

// ParseBundle reads an object that is gzipped or not, and a signed package, an
// unsigned one or one bare fragment. Fragments that are damaged are left out
// and reported beside the sound ones. Those that are among known are not read again.
func ParseBundle(data []byte, known ...Fragment) (Bundle, error) {
	data, err := gz.Inflate(data, xmldoc.MaxSize)
	if err != nil {
		return Bundle{}, err
	}

	pkg := mime.Package{Files: []mime.File{{Data: data}}}
	if !bytes.HasPrefix(bytes.TrimLeft(data, "\ufeff\r\n\t "), []byte("<")) {
		pkg, err = mime.ParsePackage(data, "")
	}

	if len(pkg.Files) > maxFragments {
		return Bundle{}, fmt.Errorf("bundle has more than %d fragments", maxFragments)
	}

	var bundle Bundle
	if len(pkg.Signatures) > 0 {
		bundle.Signed = pkg.Signatures[0]
	}

	var items []Fragment
	for _, file := range pkg.Files {
		fragment := Fragment{Name: file.Location, Type: file.Type, Data: file.Data}
		isSame := func(other Fragment) bool { return bytes.Equal(other.Data, file.Data) }
		if i := slices.IndexFunc(known, isSame); i >= 0 {
			fragment.Kind = known[i].Kind
			bundle.Fragments = append(bundle.Fragments, fragment)
			continue
		}

		root, parseErr := xmldoc.Parse(file.Data)
		if parseErr != nil {
			err = errors.Join(err, fmt.Errorf("fragment %.80q: %w", file.Location, parseErr))
			continue
		}

		fragment.Kind = kindOf(root)
		if fragment.Kind == kindEnvelope {
			items = envelopeItems(root)
		} else {
			bundle.Fragments = append(bundle.Fragments, fragment)
		}
	}

	for i := range bundle.Fragments {
		bundle.Fragments[i].describe(items)
	}

	return bundle, err
}

func kindOf(root xmldoc.Element) Kind {
	name := strings.ToLower(root.Tag)
	switch {
	case strings.HasPrefix(name, "bundledescription"):
		return KindUSBD
	case name == "associatedproceduredescription":
		return KindAPD
	}

	return Kind(name)
}

func (f *Fragment) describe(items []Fragment) {
	for _, item := range items {
		if item.Name == f.Name {
			item.Kind = f.Kind
			item.Data = f.Data
			item.Type = cmp.Or(f.Type, item.Type)
			*f = item
		}
	}

	f.Name = cmp.Or(f.Name, string(f.Kind)+".xml")
	f.Type = cmp.Or(f.Type, kinds[f.Kind].mediaType, "application/xml")
}

// NewFragment returns a fragment with the usual name and media type of its kind.
func NewFragment(kind Kind, version uint32, data []byte) Fragment {
	f := Fragment{Kind: kind, Version: version, Data: data}
	f.describe(nil)
	return f
}

// Files returns the parts of the bundle's package, the envelope first.
func (b Bundle) Files() []mime.File {
	files := []mime.File{{Location: "envelope.xml", Type: envelopeType, Data: marshalEnvelope(b.Fragments)}}
	for _, f := range b.Fragments {
		files = append(files, mime.File{Location: f.Name, Type: f.Type, Data: f.Data})
	}

	return files
}

// Marshal writes the bundle as a gzipped, unsigned package, and gives its TOI.
func (b Bundle) Marshal(version uint8) (toi uint32, data []byte) {
	const gzipBit = 1 << 31
	toi = gzipBit | uint32(version)
	for _, f := range b.Fragments {
		toi |= kinds[f.Kind].toiBit
	}

	return toi, gz.Deflate(mime.MarshalPackage(b.Files()))
}
