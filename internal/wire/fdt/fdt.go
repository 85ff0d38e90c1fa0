// Package fdt reads and writes the Extended File Delivery Table, which names
// the objects of an LCT channel (A/331 §A.3.3.2).
package fdt

import (
	"cmp"
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// The namespaces of the FDT and of ATSC's extensions to it.
const (
	Namespace     = "urn:ietf:params:xml:ns:fdt"
	NamespaceATSC = "tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/ATSC-FDT/1.0/"
)

// Instance is an Extended FDT Instance.
type Instance struct {
	Expires         time.Time
	MaxExpiresDelta time.Duration
	Template        string
	Defaults        File // what all its objects inherit
	Files           []File
}

// File describes one object.
type File struct {
	TOI            uint32
	Location       string
	Type           string
	Encoding       string
	Length         uint32 // 0 if not stated
	TransferLength uint32 // 0 if not stated
	AppContexts    []string
	FilterCodes    []uint32
	MD5            string // in base64
	ETag           string
	// Alternates are the URLs to repair it from, the preferred first (§8.3.3).
	Alternates []string
}

// IsOtherVersion reports whether two entries plainly describe different content.
func (f *File) IsOtherVersion(other *File) bool {
	differ := func(a, b string) bool { return a != b && a != "" && b != "" }
	differInSize := f.Size() != other.Size() && f.Size() != 0 && other.Size() != 0

	return differ(f.Location, other.Location) || differ(f.MD5, other.MD5) || differ(f.ETag, other.ETag) || differInSize
}

// maxSize bounds an instance once it is inflated.
const maxSize = 16 << 20

// Parse reads an instance that was sent in band, gzipped or not.
func Parse(data []byte) (*Instance, error) {
	data, err := gz.Inflate(data, maxSize)
	if err != nil {
		return nil, fmt.Errorf("EFDT: %w", err)
	}

	root, err := xmldoc.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("EFDT: %w", err)
	}

	if !root.Is("EFDT") && !root.Is("FDT-Instance") {
		return nil, fmt.Errorf("expected an EFDT, found %.40q", root.Tag)
	}

	return FromElement(root), nil
}

// FromElement reads an FDT-Instance element, or an EFDT element around one or
// around the FDTParameters and FileTemplate of the standard's drafts.
func FromElement(efdt xmldoc.Element) *Instance {
	e := cmp.Or(efdt.First("FDT-Instance"), efdt.First("FDTParameters"), efdt)
	value := func(name string) string {
		return cmp.Or(e.Get(name), efdt.Get(name), efdt.First(name).Content(), e.First(name).Content())
	}
	delta, _ := xmldoc.ParseUint[uint32](value("maxExpiresDelta"))
	instance := &Instance{
		Expires:         ntp.FromSeconds(xmldoc.Uint[uint32](e, "Expires")),
		MaxExpiresDelta: time.Duration(delta) * time.Second,
		Template:        value("fileTemplate"),
		Defaults:        inherit(e, File{}),
	}

	for _, entry := range e.All("File") {
		toi, ok := xmldoc.ParseUint[uint32](entry.Get("TOI"))
		if !ok {
			continue
		}

		f := inherit(entry, instance.Defaults)
		f.TOI = toi
		f.Location = entry.Get("Content-Location")
		f.Length = xmldoc.Uint[uint32](entry, "Content-Length")
		f.TransferLength = xmldoc.Uint[uint32](entry, "Transfer-Length")
		f.MD5 = entry.Get("Content-MD5")
		f.ETag = entry.Get("File-ETag")
		f.Alternates = append(alternates(e, entry, "1"), alternates(e, entry, "2")...)
		instance.Files = append(instance.Files, f)
	}

	return instance
}

func alternates(instance, file xmldoc.Element, rank string) (urls []string) {
	for _, list := range file.All("Alternate-Content-Location-" + rank) {
		for _, location := range append(list.Contents("Alternate-Content-Location"), list.Content()) {
			base, err := url.Parse(instance.First("Base-URL-" + rank).Content())
			if err == nil && location != "" {
				if resolved, err := base.Parse(location); err == nil {
					urls = append(urls, resolved.String())
				}
			}
		}
	}

	return urls
}

// HasDigest reports whether data fits a Content-MD5.
func HasDigest(data []byte, stated string) bool {
	sum := md5.Sum(data)
	return strings.TrimRight(stated, "=") == base64.RawStdEncoding.EncodeToString(sum[:]) ||
		strings.EqualFold(stated, hex.EncodeToString(sum[:]))
}

// inherit returns a file's description with what it takes from its instance. App contexts add up, and
// all else replaces the default (§A.3.3.2.3).
func inherit(e xmldoc.Element, defaults File) File {
	f := File{
		Type:        cmp.Or(e.Get("Content-Type"), defaults.Type),
		Encoding:    cmp.Or(e.Get("Content-Encoding"), defaults.Encoding),
		AppContexts: append(e.List("appContextIdList"), defaults.AppContexts...),
		FilterCodes: xmldoc.Uints[uint32](e.Get("filterCodes")),
	}

	if f.FilterCodes == nil {
		f.FilterCodes = defaults.FilterCodes
	}

	return f
}

// Size returns the length of the object as it is sent, or 0 if not stated.
func (f File) Size() uint32 {
	if f.TransferLength != 0 || f.Encoding != "" {
		return f.TransferLength
	}

	return f.Length
}

// AddTo writes the instance inside an EFDT element.
func (i *Instance) AddTo(efdt xmldoc.Element) {
	e := efdt.Add("FDT-Instance").Set("xmlns:fdt", Namespace).Set("xmlns:afdt", NamespaceATSC).
		Set("Expires", ntp.Seconds(i.Expires)).SetIf("afdt:fileTemplate", i.Template).
		SetIf("afdt:maxExpiresDelta", uint32(i.MaxExpiresDelta/time.Second))
	for _, f := range i.Files {
		e.Add("fdt:File").Set("TOI", f.TOI).Set("Content-Location", f.Location).
			SetIf("Content-Type", f.Type).SetIf("Content-Encoding", f.Encoding).
			SetIf("Content-Length", f.Length).SetIf("Transfer-Length", f.TransferLength).
			SetIf("afdt:appContextIdList", strings.Join(f.AppContexts, " ")).
			SetIf("afdt:filterCodes", strings.Trim(fmt.Sprint(f.FilterCodes), "[]"))
	}
}
