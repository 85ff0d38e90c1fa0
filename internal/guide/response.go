package guide

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"net/url"
	"slices"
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

// selection is what an answer is to hold. The documents themselves are read only while it is written.
type selection struct {
	descriptors []selectedDescriptor
	fragments   []selectedFragment
	// version changes whenever the answer would.
	version hash.Hash32
}

// selectedDescriptor is one of a station's SGDDs or, without a serial, our own for the fragments that none declares.
type selectedDescriptor struct {
	serial     int64
	bsid       uint16
	undeclared []selectedFragment
}

type selectedFragment struct {
	sg.Placement
	serial, modified int64
}

func ownDescriptorID(bsid uint16) string { return fmt.Sprint("urn:atsc3gw:sgdd:", bsid) }

// Respond answers a query to the ESG Server of a broadcast stream (A/332 §5.5.2, OMA SG §5.4.3). now is the gateway's
// time.
func (g *Guide) Respond(w io.Writer, bsid int, form url.Values, now time.Time) error {
	response := xmldoc.New("SGResponse", sg.DescriptorNamespace)
	releases := form["bcastrelease"]
	if releases != nil && !slices.Contains(releases, release) {
		response.Set("status", statusUnsupported).AddText("SupportedVersion", release)
		_, err := w.Write(bytes.TrimSpace(response.Document()))
		return err
	}

	answer := g.selectAnswer(bsid, query(form))
	version := fmt.Sprint(answer.version.Sum32())
	response.Set("status", statusSuccess).Set("lastResponseVersion", version)
	if slices.Contains(form["lastResponseVersion"], version) {
		response.Set("status", statusUnchanged)
		answer = selection{}
	}

	out := xmldoc.NewStream(w, "")
	out.Open(response)
	for _, d := range answer.descriptors {
		g.writeDescriptor(out, d)
	}

	out.Add(xmldoc.New("ResponseValidity", "").
		Set("expirationTime", ntp.Seconds(now.Add(responseValidity))).
		Set("timeWindow", 60))
	if err := out.Close(); err != nil || len(answer.fragments) == 0 {
		return err
	}

	placements := make([]sg.Placement, len(answer.fragments))
	for i, f := range answer.fragments {
		placements[i] = f.Placement
	}

	return sg.WriteUnit(w, placements, func(i int) []byte { return g.lockedDocument(answer.fragments[i].serial) })
}

func (g *Guide) lockedDocument(serial int64) []byte {
	g.lock()
	defer g.unlock()

	return g.document(serial)
}

func (g *Guide) selectAnswer(bsid int, q query) selection {
	wanted := strings.Join(q["type"], " ")
	if wanted == "" && q.hasAny(fragmentKeys...) {
		wanted = "sgdu"
	} else if wanted == "" {
		wanted = "sgdd sgdu"
	}

	g.lock()
	defer g.unlock()

	answer := selection{version: crc32.NewIEEE()}
	for _, station := range g.stationsInOrder() {
		if bsid != AllStations && bsid != int(station.id.BSID) {
			continue
		}

		s := selector{query: q, index: g.index, station: station, now: g.now(station.id.BSID).Unix()}
		matched, entries := s.descriptors()
		selected := s.fragments(entries)
		if strings.Contains(wanted, "sgdd") {
			answer.addDescriptors(s, matched, selected)
		}

		if strings.Contains(wanted, "sgdu") {
			answer.fragments = append(answer.fragments, answer.inOrder(s, selected)...)
		}
	}

	return answer
}

// addDescriptors adds the SGDDs that the query has matched. For a query about fragments, an SGDD must declare a
// matching fragment.
func (a *selection) addDescriptors(s selector, matched []int64, selected serials) {
	takesAny := !s.hasAny(fragmentKeys...) || s.is("complete")
	var declaring serials
	if !takesAny {
		declaring = s.collect(`SELECT DISTINCT descriptor FROM declared WHERE station = ?1
			AND id IN (SELECT fragments.id FROM json_each(?2) CROSS JOIN fragments ON serial = value)`, selected.list())
	}

	for _, serial := range matched {
		if takesAny || declaring[serial] {
			a.descriptors = append(a.descriptors, selectedDescriptor{serial: serial})
			a.note(s.index.Query("SELECT digest FROM fragments WHERE serial = ?", serial).Number())
		}
	}

	if !s.takesAllDescriptors() && !s.allowsOwnEntry() {
		return
	}

	undeclared := s.undeclared()
	for serial := range undeclared {
		if takesAny || selected[serial] {
			own := selectedDescriptor{bsid: s.station.id.BSID, undeclared: a.inOrder(s, undeclared)}
			a.descriptors = append(a.descriptors, own)
			return
		}
	}
}

// inOrder describes those of some fragments that can be served, with Services first and Schedules last.
func (a *selection) inOrder(s selector, selected serials) (fragments []selectedFragment) {
	var f selectedFragment
	var digest int64
	s.index.Query(`SELECT serial, f.type, transport_id, version, served_size, modified, digest
		FROM json_each(?) CROSS JOIN fragments f ON serial = value
		WHERE served_size > 0 ORDER BY f.type, f.id, valid_from`, selected.list()).Each(func() {
		fragments = append(fragments, f)
		a.note(digest)
	}, &f.serial, &f.Type, &f.TransportID, &f.Version, &f.Size, &f.modified, &digest)

	return fragments
}

func (a *selection) note(digest int64) {
	a.version.Write(binary.BigEndian.AppendUint64(nil, uint64(digest)))
}

func (g *Guide) writeDescriptor(out *xmldoc.Stream, d selectedDescriptor) {
	if d.serial != 0 {
		out.AddText(g.lockedDocument(d.serial))
		return
	}

	var modified int64
	for _, f := range d.undeclared {
		modified = max(modified, f.modified)
	}

	listed := func(yield func(sg.Listed) bool) {
		for _, f := range d.undeclared {
			entry := sg.Entry{TransportID: f.TransportID, Version: f.Version, Type: f.Type}
			if id := g.idOf(f.serial); id != "" && !yield(sg.Listed{ID: id, Entry: entry}) {
				return
			}
		}
	}

	sg.WriteDescriptor(out, ownDescriptorID(d.bsid), ntp.Seconds(time.Unix(0, modified)), listed)
}

func (g *Guide) idOf(serial int64) (id string) {
	g.lock()
	defer g.unlock()

	g.index.Query("SELECT id FROM fragments WHERE serial = ?", serial).One(&id)
	return id
}
