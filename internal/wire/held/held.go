// Package held reads the signaling of broadcaster apps: the HELD and the DWD (A/331 §7.1.8, §7.1.9).
package held

import (
	"cmp"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const maxEntries = 256

// Entry is an HTMLEntryPackage.
type Entry struct {
	AppID, Context        string
	Capabilities          string
	Package, Page         string // as broadcast
	BroadbandPage         string
	ValidFrom, ValidUntil time.Time
	ClearBefore           time.Time
	TSIs                  []uint32
	Default               bool
}

// Parse reads a HELD.
func Parse(data []byte) ([]Entry, error) {
	root, err := xmldoc.ParseAs(data, "HELD")
	all := root.All("HTMLEntryPackage")
	return xmldoc.Map(all[:min(len(all), maxEntries)], func(e xmldoc.Element) Entry {
		return Entry{
			AppID:         e.Get("appId"),
			Context:       e.Get("appContextId"),
			Capabilities:  e.Get("requiredCapabilities"),
			Package:       e.Get("bcastEntryPackageUrl"),
			Page:          e.Get("bcastEntryPageUrl"),
			BroadbandPage: e.Get("bbandEntryPageUrl"),
			ValidFrom:     e.Time("validFrom"),
			ValidUntil:    e.Time("validUntil"),
			ClearBefore:   e.Time("clearAppContextCacheDate"),
			TSIs:          xmldoc.Uints[uint32](e.Get("lctTSIRef")),
			Default:       e.Bool("default"),
		}
	}), err
}

// Marshal writes a HELD of one broadcast entry.
func (e *Entry) Marshal() []byte {
	root := xmldoc.New("HELD", "tag:atsc.org,2016:XMLSchemas/ATSC3/AppSignaling/HELD/1.0/")
	root.Add("HTMLEntryPackage").
		Set("appContextId", e.Context).
		Set("bcastEntryPackageUrl", e.Package).
		Set("bcastEntryPageUrl", e.Page)

	return root.Document()
}

// Window is a DistributionWindow: a time in which files are sent.
type Window struct {
	Start, End time.Time
	Label      uint32
	TSIs       []uint32
	// Contexts holds the filter codes of each app context that the files are for.
	Contexts map[string][]uint32
}

// ParseDWD reads a DWD.
func ParseDWD(data []byte) ([]Window, error) {
	root, err := xmldoc.ParseAs(data, "DWD")
	all := root.All("DistributionWindow")
	return xmldoc.Map(all[:min(len(all), maxEntries)], func(e xmldoc.Element) Window {
		w := Window{
			Start:    e.Time("startTime"),
			End:      e.Time("endTime"),
			TSIs:     xmldoc.Uints[uint32](e.Get("lctTSIRef")),
			Contexts: map[string][]uint32{},
			Label:    cmp.Or(xmldoc.Uint[uint32](e, "contentLabel"), xmldoc.Uint[uint32](e, "appContentLabel")),
		}

		for _, context := range e.All("AppContextId") {
			w.Contexts[context.Content()] = xmldoc.Uints[uint32](context.Get("dwFilterCode"))
		}

		return w
	}), err
}
