// Package transport turns an MPEG-2 transport stream into services and CMAF segments.
package transport

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
)

const (
	maxProgrammes = 64
	maxStreams    = 32 // in a programme
)

// Host takes what a Demuxer produces.
type Host interface {
	AddSegment(id media.ServiceID, s *media.Segment)
	// Changed is called when Describe would list a service that it did not before, or no longer list one.
	Changed()
	// Fault takes an error, and the id of the service that it concerns or "".
	Fault(service string, reason fault.Reason, detail error)
}

// Demuxer receives one transport stream. It has no goroutine or socket.
type Demuxer struct {
	host Host
	now  time.Time
	tsid uint16

	sections   map[uint16]*sectionReader
	programmes map[uint16]*programme
	// streams holds the elementary streams of all programmes, by PID. Programmes may share one.
	streams  map[uint16][]*stream
	channels map[uint16]mp2t.Channel
}

// New returns a Demuxer that waits for a PAT.
func New(host Host) *Demuxer {
	d := &Demuxer{host: host, programmes: map[uint16]*programme{}, channels: map[uint16]mp2t.Channel{}}
	d.route()

	return d
}

// Push takes whole packets, and keeps no reference to the data.
func (d *Demuxer) Push(packets []byte, now time.Time) {
	d.now = now

	var p mp2t.Packet
	for ; len(packets) >= mp2t.PacketSize; packets = packets[mp2t.PacketSize:] {
		// Even the PID of a damaged packet may be wrong, so it is left to the counters to show its loss.
		if err := p.Parse((*[mp2t.PacketSize]byte)(packets)); err != nil {
			d.host.Fault("", fault.BadPacket, err)
			continue
		}

		streams := d.streams[p.PID]
		for _, s := range streams {
			s.push(&p)
		}

		if streams == nil && d.sections[p.PID] != nil {
			d.sections[p.PID].push(&p, d.addSection)
		}
	}
}

// route works out anew what each PID carries.
func (d *Demuxer) route() {
	before := d.sections
	d.sections = map[uint16]*sectionReader{}
	d.streams = map[uint16][]*stream{}

	tablePIDs := []uint16{mp2t.PIDPAT, mp2t.PIDSDT, mp2t.PIDPSIP}
	for _, p := range d.sorted() {
		tablePIDs = append(tablePIDs, p.pmtPID)
		for _, s := range p.streams {
			d.streams[s.pid] = append(d.streams[s.pid], s)
		}
	}

	for _, pid := range tablePIDs {
		d.sections[pid] = cmp.Or(before[pid], new(sectionReader))
		delete(d.streams, pid)
	}
}

func (d *Demuxer) sorted() (programmes []*programme) {
	for _, number := range slices.Sorted(maps.Keys(d.programmes)) {
		programmes = append(programmes, d.programmes[number])
	}

	return programmes
}

func (d *Demuxer) addSection(pid uint16, data []byte) {
	s, err := mp2t.ParseSection(data)
	p := d.programmes[s.Extension]
	switch {
	case err != nil && pid != mp2t.PIDPSIP && pid != mp2t.PIDSDT:
		d.host.Fault("", fault.BadSignaling, err)
	case !s.IsCurrent:
	case pid == mp2t.PIDPAT && s.Table == mp2t.TablePAT:
		d.addPAT(&s)
	case s.Table == mp2t.TablePMT && p != nil && p.pmtPID == pid:
		if p.addPMT(s.Body) {
			d.route()
			d.host.Changed()
		}

	case s.Table == mp2t.TableTerrestrialVCT, s.Table == mp2t.TableCableVCT:
		d.name(mp2t.ParseVCT(s.Body, d.tsid))
	case s.Table == mp2t.TableSDT:
		d.name(mp2t.ParseSDT(s.Body))
	}
}

func (d *Demuxer) addPAT(s *mp2t.Section) {
	listed := mp2t.ParsePAT(s.Body)
	hasChanged := false
	for _, p := range d.sorted() {
		pid, isListed := listed[p.id.Service]
		if s.Extension != d.tsid || (p.patSection == s.Number && !isListed) {
			p.flush()
			delete(d.programmes, p.id.Service)
			hasChanged = true
		} else if isListed && pid != p.pmtPID {
			p.pmtPID = pid
			hasChanged = true
		}
	}

	d.tsid = s.Extension
	for _, number := range slices.Sorted(maps.Keys(listed)) {
		if d.programmes[number] != nil {
			continue
		}

		if len(d.programmes) == maxProgrammes {
			d.host.Fault("", fault.OverLimit, fmt.Errorf("more than %d programmes", maxProgrammes))
			break
		}

		id := media.ServiceID{BSID: d.tsid, Service: number}
		d.programmes[number] = &programme{demuxer: d, id: id, pmtPID: listed[number], patSection: s.Number}
		hasChanged = true
	}

	if hasChanged {
		d.route()
		d.host.Changed()
	}
}

// name keeps the names of programmes. A VCT's, which come with channel numbers, are the better ones.
func (d *Demuxer) name(channels []mp2t.Channel) {
	if len(d.channels) > 2*maxProgrammes {
		clear(d.channels)
	}

	for _, c := range channels {
		if c.Major > 0 || d.channels[c.Programme].Major == 0 {
			d.channels[c.Programme] = c
		}
	}
}

// Describe returns the programmes whose PMT has come.
func (d *Demuxer) Describe() (services []*media.Service) {
	for _, p := range d.sorted() {
		if p.pmt != nil {
			services = append(services, p.describe(d.channels[p.id.Service]))
		}
	}

	return services
}

// Flush hands on all that is whole, and gives up the rest.
func (d *Demuxer) Flush() {
	for _, p := range d.sorted() {
		p.flush()
	}
}
