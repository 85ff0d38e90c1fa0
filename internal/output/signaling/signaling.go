// Package signaling composes what the Signaling Server serves (A/331 §6.9).
package signaling

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// Current returns a service's fragments as its envelope lists them. A fragment whose successor is known
// points to nextURL, because the station's own links are not ours to offer.
func Current(s *media.Service, nextURL string) []sls.Fragment {
	fragments := slices.Clone(s.Fragments)
	for i := range fragments {
		f := &fragments[i]
		f.NextURL = ""
		f.AvailAt = time.Time{}
		f.ValidFrom = cmp.Or(f.ValidFrom, f.Arrived)
		for _, next := range s.Upcoming {
			if next.Kind == f.Kind {
				f.NextURL = nextURL
				f.AvailAt = next.Arrived
				f.ValidUntil = next.ValidFrom
			}
		}
	}

	return fragments
}

// Find returns the fragment that has a name, or whose kind is so named.
func Find(fragments []sls.Fragment, name string) (sls.Fragment, bool) {
	for _, f := range fragments {
		if safepath.From(f.Name) == safepath.From(name) {
			return f, true
		}
	}

	for _, f := range fragments {
		if f.Kind.TableName() == sls.Kind(strings.TrimSuffix(name, ".xml")).TableName() {
			return f, true
		}
	}

	return sls.Fragment{}, false
}

// Servers are the URLs of the gateway's three servers, for one broadcast stream.
type Servers struct{ Signaling, ESG, Events string }

// SLT lists a broadcast stream's services, with our servers in the place of the
// station's. It is written anew, because many stations' own do not fit the schema.
func SLT(bsid uint16, services []*media.Service, tables []*media.Table, servers Servers) []byte {
	slt := lls.SLT{
		BSIDs: []uint16{bsid},
		URLs: []lls.InetURL{
			{Type: lls.URLSignaling, URL: servers.Signaling},
			{Type: lls.URLGuide, URL: servers.ESG},
			{Type: lls.URLEvents, URL: servers.Events},
		},
	}

	for _, t := range tables {
		original, err := lls.ParseSLT(t.XML)
		if t.ID == lls.TableSLT && err == nil && original.BSIDs[0] == bsid {
			slt.BSIDs = original.BSIDs
			slt.Source = original.Source
			slt.URLs = slices.Concat(slt.URLs, slices.DeleteFunc(original.URLs, isOurs))
		}
	}

	for _, s := range services {
		slt.Services = append(slt.Services, conform(s.Entry))
	}

	return slt.Marshal()
}

// isOurs reports whether the gateway takes the place of a server.
func isOurs(u lls.InetURL) bool {
	return u.Type == lls.URLSignaling || u.Type == lls.URLGuide || u.Type == lls.URLEvents
}

// conform makes an SLT entry fit the schema, and removes the station's own servers.
func conform(e lls.Service) lls.Service {
	const (
		maxName   = 7
		maxNumber = 999
	)

	e.URLs = slices.DeleteFunc(slices.Clone(e.URLs), isOurs)
	name := []rune(e.Name)
	e.Name = strings.TrimSpace(string(name[:min(len(name), maxName)]))
	if e.Major > maxNumber || e.Minor > maxNumber {
		e.Major = 0
		e.Minor = 0
	}

	return e
}
