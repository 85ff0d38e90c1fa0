package guide

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// The statuses of an SGResponse.
const (
	statusSuccess     = 0
	statusUnsupported = 12
	statusUnchanged   = 16
)

const (
	release          = "1.0"
	responseValidity = 10 * time.Minute
)

// AllStations stands for the bsid of every broadcast stream.
const AllStations = -1

// Respond answers a query to the ESG Server of a broadcast stream (A/332 §5.5.2, OMA SG §5.4.3). now is the gateway's
// time.
func (g *Guide) Respond(bsid int, form url.Values, now time.Time) []byte {
	response := xmldoc.New("SGResponse", sg.DescriptorNamespace)
	releases := form["bcastrelease"]
	if releases != nil && !slices.Contains(releases, release) {
		response.Set("status", statusUnsupported).AddText("SupportedVersion", release)
		return bytes.TrimSpace(response.Document())
	}

	descriptors, entries := g.answer(bsid, query(form))
	var unit []byte
	if len(entries) > 0 {
		unit = sg.MarshalUnit(entries)
	}

	version := fmt.Sprint(crc32.Update(crc32.ChecksumIEEE(unit), crc32.IEEETable, bytes.Join(descriptors, nil)))
	response.Set("status", statusSuccess).Set("lastResponseVersion", version)
	if slices.Contains(form["lastResponseVersion"], version) {
		response.Set("status", statusUnchanged)
		descriptors = nil
		unit = nil
	}

	for _, document := range descriptors {
		if root, err := xmldoc.Parse(sg.WellFormed(document)); err == nil {
			response.AddChild(root.Element)
		}
	}

	response.Add("ResponseValidity").Set("expirationTime", ntp.Seconds(now.Add(responseValidity))).Set("timeWindow", 60)
	return append(bytes.TrimSpace(response.Document()), unit...)
}

// answer returns the SGDDs and the fragments that a query selects.
func (g *Guide) answer(bsid int, q query) (descriptors [][]byte, entries []sg.Entry) {
	g.mu.Lock()
	defer g.mu.Unlock()

	wanted := strings.Join(q["type"], " ")
	if wanted == "" && q.hasAny(fragmentKeys...) {
		wanted = "sgdu"
	} else if wanted == "" {
		wanted = "sgdd sgdu"
	}

	for _, s := range g.stationsInOrder() {
		if bsid != AllStations && bsid != int(s.id.BSID) {
			continue
		}

		matched, declared := q.selectDescriptors(s)
		selected := q.selectFragments(s, declared, g.now(s.id.BSID))
		for _, d := range matched {
			if strings.Contains(wanted, "sgdd") &&
				(!q.hasAny(fragmentKeys...) || q.is("complete") || d.declaresAny(selected)) {
				descriptors = append(descriptors, d.record.XML)
			}
		}

		for _, f := range inOrder(selected) {
			if strings.Contains(wanted, "sgdu") && f.wellFormed() != nil {
				entry := f.entry()
				entry.XML = f.wellFormed()
				entries = append(entries, entry)
			}
		}
	}

	return descriptors, entries
}

// wellFormed returns the fragment for a strict parser, or nil if it cannot be mended.
func (f *fragment) wellFormed() []byte {
	if f.served == nil {
		f.served = sg.WellFormed(f.record.XML)
	}

	return f.served
}

func (f *fragment) entry() sg.Entry {
	return sg.Entry{TransportID: f.record.TransportID, Version: f.record.Version, Type: f.Type, XML: f.record.XML}
}

func (d *descriptor) declaresAny(fragments map[*fragment]bool) bool {
	ids := map[string]bool{}
	d.declare(ids, func(*sg.Group) bool { return true })
	for f := range fragments {
		if ids[f.ID] {
			return true
		}
	}

	return false
}

// allDescriptors returns the station's SGDDs, and one of our own for the fragments that none of them
// declares. A station's own may never arrive whole.
func (s *stationGuide) allDescriptors() []*descriptor {
	all := slices.SortedFunc(maps.Values(s.descriptors), func(a, b *descriptor) int {
		return strings.Compare(a.ID, b.ID)
	})
	declared := s.declared()
	undeclared := map[*fragment]bool{}
	for _, f := range s.fragments {
		if !declared[f.ID] {
			undeclared[f] = true
		}
	}

	if len(undeclared) == 0 {
		return all
	}

	own := &sg.Descriptor{ID: "urn:atsc3gw:sgdd:" + strconv.Itoa(int(s.id.BSID)), Groups: make([]sg.Group, 1)}
	for _, f := range inOrder(undeclared) {
		own.Groups[0].Fragments = append(own.Groups[0].Fragments, sg.Listed{ID: f.ID, Entry: f.entry()})
		own.Version = max(own.Version, ntp.Seconds(f.record.Modified))
	}

	return append(all, &descriptor{Descriptor: own, record: record{XML: own.Marshal()}})
}
