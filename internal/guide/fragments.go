package guide

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	maxCost        = 256 << 20
	maxServiceCost = 8 << 20
	// These are charged for each fragment and for each reference in one, so that tiny ones are bounded too.
	fragmentOverhead  = 512
	referenceOverhead = 64
	maxIDLength       = 1024
	// maxDetailsSize bounds what viewers are shown of a programme. The ESG Server gives it whole.
	maxDetailsSize = 32 << 10
	// versionRetention is how long a fragment keeps older versions out after it was last sent.
	// After that, a lower version means that the station has started counting anew.
	versionRetention = 15 * time.Minute
	// typeDescriptor is the type under which an SGDD is kept.
	typeDescriptor sg.Type = 0
)

var errFull = fmt.Errorf("the guide is over the limit of %d bytes, or its Service fragments over %d",
	maxCost, maxServiceCost)

// fragment is a fragment or an SGDD on its way into the guide.
type fragment struct {
	*sg.Fragment
	// groups is nil unless it is an SGDD.
	groups      []sg.Group
	transportID uint32
	version     uint32
	modified    time.Time
	isUpcoming  bool
	xml         []byte
}

// parseFragment returns nil for a fragment that says nothing.
func parseFragment(entry sg.Entry, now time.Time) (*fragment, error) {
	if len(entry.XML) > maxFragmentSize {
		return nil, fmt.Errorf("fragment is over the limit of %d bytes", maxFragmentSize)
	}

	parsed, err := sg.ParseFragment(entry.XML)
	switch {
	case errors.Is(err, sg.ErrNoID) && parsed.Type == sg.TypeSchedule && len(parsed.Windows) == 0:
		return nil, nil // real guides have such empty shells
	case err != nil:
		return nil, err
	case max(len(parsed.ID), len(parsed.GlobalID)) > maxIDLength:
		return nil, fmt.Errorf("an id is over the limit of %d bytes", maxIDLength)
	}

	return &fragment{
		Fragment:    parsed,
		transportID: entry.TransportID,
		version:     max(entry.Version, parsed.Version),
		modified:    now,
		xml:         entry.XML,
	}, nil
}

func digestOf(document []byte) int64 {
	sum := sha256.Sum256(document)
	return int64(binary.BigEndian.Uint64(sum[:]))
}

func (f *fragment) cost() int {
	references := len(f.Services) + len(f.Windows) + len(f.groups)
	for _, group := range f.groups {
		references += len(group.Fragments)
	}

	return len(f.xml) + fragmentOverhead + references*referenceOverhead
}

// stored is what tells a fragment in the guide from a new version of it.
type stored struct {
	serial, digest, modified, validFrom int64
	version                             uint32
	cost                                int
}

// find returns the version that a fragment would replace, or nil.
func (g *Guide) find(s *stationGuide, f *fragment) *stored {
	var old stored
	found := g.index.Query(`SELECT serial, digest, modified, valid_from, version, cost FROM fragments
		WHERE station = ? AND id = ? AND type = ? AND upcoming = ?`, s.key(), f.ID, f.Type, f.isUpcoming).
		One(&old.serial, &old.digest, &old.modified, &old.validFrom, &old.version, &old.cost)
	if !found {
		return nil
	}

	return &old
}

// seenAt returns when a fragment was last sent, as far as is known.
func (g *Guide) seenAt(serial, modified int64) time.Time {
	return latest(time.Unix(0, modified), time.Unix(int64(g.seen[serial]), 0))
}

// addFragment stores a fragment, and reports whether it was new. Repeats and stale versions are ignored.
func (g *Guide) addFragment(s *stationGuide, f fragment, now time.Time) (bool, error) {
	current := g.find(s, &f)
	isComing := f.ValidFrom.After(now)
	switch {
	case current == nil:
	case current.validFrom > now.Unix() && !isComing:
		// The coming version has arrived before the one in force.
		g.setUpcoming(s, current.serial, true, time.Unix(0, current.modified))
		current = nil
	case current.validFrom <= now.Unix() && isComing:
		f.isUpcoming = true
		current = g.find(s, &f)
	}

	if current != nil && !g.supersedes(&f, current, s.since, now) {
		return false, nil
	}

	if !g.hasRoom(&f, current) {
		return false, errFull
	}

	g.put(s, &f)
	return true, nil
}

// supersedes reports whether a fragment is to replace the stored one, and notes if it only repeats it.
func (g *Guide) supersedes(f *fragment, old *stored, since, now time.Time) bool {
	if old.digest == digestOf(f.xml) {
		g.seen[old.serial] = uint32(now.Unix())
		return false
	}

	isOlder := int32(f.version-old.version) < 0
	return !isOlder || now.Sub(latest(g.seenAt(old.serial, old.modified), since)) >= versionRetention
}

func (g *Guide) hasRoom(f *fragment, replaced *stored) bool {
	more := f.cost()
	if replaced != nil {
		more -= replaced.cost
	}

	return g.cost+more <= maxCost && (f.Type != sg.TypeService || g.serviceCost+more <= maxServiceCost)
}

// setUpcoming puts a fragment into force, or has it wait, in the place of any other version that does.
func (g *Guide) setUpcoming(s *stationGuide, serial int64, isUpcoming bool, modified time.Time) {
	var entry sg.Entry
	g.index.Query(`SELECT transport_id, version, xml FROM fragments JOIN documents ON fragment = serial
		WHERE serial = ?`,
		serial).
		One(&entry.TransportID, &entry.Version, &entry.XML)
	g.remove(s, serial)
	if f, _ := parseFragment(entry, modified); f != nil { // it has been read before
		f.isUpcoming = isUpcoming
		g.put(s, f)
	}
}

func seconds(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}

	return t.Unix()
}

// put stores a fragment in the place of any other version.
func (g *Guide) put(s *stationGuide, f *fragment) {
	if old := g.find(s, f); old != nil {
		g.remove(s, old.serial)
	}

	served := sg.WellFormed(f.xml)
	if f.Type == typeDescriptor {
		served = sg.Embeddable(served)
	}

	serial := g.index.Exec("INSERT INTO fragments VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		s.key(), f.Type, f.ID, f.isUpcoming, f.transportID, f.version, f.modified.UnixNano(), seconds(f.ValidFrom),
		seconds(f.ValidTo), f.GlobalID, digestOf(f.xml), f.cost(), len(served), encodeDetails(f.Details))
	var mended any
	if !bytes.Equal(served, f.xml) {
		mended = served
	}

	g.index.Exec("INSERT INTO documents VALUES (?, ?, ?)", serial, f.xml, mended)
	g.putLinks(serial, f)
	g.putEntries(serial, f.groups)
	g.cost += f.cost()
	switch f.Type {
	case sg.TypeService:
		g.serviceCost += f.cost()
		g.timetables.clear()
		if !f.isUpcoming {
			s.services[f.ID] = f.Fragment
		}
	case sg.TypeContent:
		g.index.Exec("INSERT INTO words (rowid, text) VALUES (?, ?)", serial, wordsOf(&f.Details))
	case sg.TypeSchedule:
		g.invalidate(s, serial)
	}
}

func (g *Guide) putLinks(serial int64, f *fragment) {
	position := 0
	link := func(kind sg.Type, id string, start, end time.Time) {
		position++
		g.index.Exec("INSERT INTO links VALUES (?, ?, ?, ?, ?, ?)",
			serial, position, kind, id[:min(len(id), maxIDLength+1)], seconds(start), seconds(end))
	}

	for _, id := range f.Services {
		link(sg.TypeService, id, time.Time{}, time.Time{})
	}

	for _, w := range f.Windows {
		link(sg.TypeContent, w.Content, w.Start, w.End)
	}
}

// encodeDetails keeps only the start of the title of a programme that says far too much.
func encodeDetails(details sg.Details) []byte {
	data, _ := json.Marshal(details) // plain values always marshal
	if len(data) > maxDetailsSize {
		title := fmt.Sprintf("%.200s", xmldoc.Choose(details.Names, nil))
		return encodeDetails(sg.Details{Names: []xmldoc.Text{{Text: title}}})
	}

	return data
}

func (g *Guide) remove(s *stationGuide, serial int64) {
	var kind sg.Type
	var id string
	var isUpcoming bool
	var cost int
	g.index.Query("SELECT type, id, upcoming, cost FROM fragments WHERE serial = ?", serial).
		One(&kind, &id, &isUpcoming, &cost)
	switch kind {
	case sg.TypeService:
		g.serviceCost -= cost
		g.timetables.clear()
		if !isUpcoming {
			delete(s.services, id)
		}
	case sg.TypeContent:
		g.index.Exec("DELETE FROM words WHERE rowid = ?", serial)
	case sg.TypeSchedule:
		g.invalidate(s, serial)
	}

	g.index.Exec("DELETE FROM fragments WHERE serial = ?", serial)
	g.cost -= cost
	delete(g.seen, serial)
}

// document returns a fragment or an SGDD for a strict parser, or nil if it has gone or cannot be mended.
func (g *Guide) document(serial int64) (served []byte) {
	g.index.Query(`SELECT coalesce(mended, xml) FROM documents JOIN fragments ON serial = fragment
		WHERE fragment = ? AND served_size > 0`, serial).One(&served)
	return served
}
