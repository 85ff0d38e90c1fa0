package directory

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/held"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/receive"
)

// Entry is where the reception of one Place writes down what it learns. The frequency exists from its first SLT on.
type Entry struct {
	directory *Frequencies
	at        Place
}

// Entry returns the entry of a place.
func (d *Frequencies) Entry(at Place) Entry { return Entry{directory: d, at: at} }

// with calls a function under the directory's lock, if the frequency exists.
func (e Entry) with(use func(*frequency)) {
	e.directory.mu.Lock()
	defer e.directory.mu.Unlock()

	if f := e.directory.all[e.at]; f != nil {
		use(f)
	}
}

// PLPs returns those that the frequency is known to need, or nil.
func (e Entry) PLPs() (plps []int) {
	e.with(func(f *frequency) { plps = f.PLPs })
	return plps
}

// NotePLPs stores the PLPs that the frequency needs.
func (e Entry) NotePLPs(plps []int) {
	e.with(func(f *frequency) {
		if !slices.Equal(f.PLPs, plps) {
			f.PLPs = plps
			e.directory.save(f)
		}
	})
}

// GroupOf returns the multicast group of a service's signaling.
func (e Entry) GroupOf(id media.ServiceID) (group netip.Addr) {
	e.with(func(f *frequency) { group = f.Services[id].Group })
	return group
}

// Signaling returns the remembered signaling, or nil.
func (e Entry) Signaling() (signaling *receive.Memory) {
	e.with(func(f *frequency) { signaling = f.Signaling })
	return signaling
}

// RememberSignaling keeps what a reception has left. Background scans end too often for a write to the disk each
// time, so theirs is stored only if it is the first.
func (e Entry) RememberSignaling(signaling *receive.Memory, isBackground bool) {
	if signaling == nil {
		return
	}

	e.with(func(f *frequency) {
		hadServices := f.Signaling != nil && len(f.Signaling.Services) > 0
		f.Signaling = signaling
		if !isBackground || (!hadServices && len(signaling.Services) > 0) {
			e.directory.save(f)
		}
	})
}

func identityOf(s *lls.Service) string {
	return fmt.Sprintf("%s%q %q", numbersOf(s), s.Name, s.GlobalID)
}

func numbersOf(s *lls.Service) string { return fmt.Sprintf("%d %d.%d ", s.ID, s.Major, s.Minor) }

// Identify returns the bsid for an SLT's services, and creates the frequency with some PLPs if it is new. If another
// station has the SLT's bsid, Identify picks a free one. A translator of the same station keeps the station's.
func (e Entry) Identify(slt *lls.SLT, plps []int) uint16 {
	d := e.directory
	d.mu.Lock()
	defer d.mu.Unlock()

	f := d.all[e.at]
	if f == nil {
		f = &frequency{Device: e.at.Device, Channel: e.at.Channel, PLPs: plps, BSIDs: map[uint16]uint16{}}
		f.Services = map[media.ServiceID]carriedService{}
		d.all[e.at] = f
	}

	sent := slt.BSIDs[0]
	bsid, isKnown := f.BSIDs[sent]
	if !isKnown {
		bsid = d.chooseBSID(slt, f)
	}

	if !isKnown || f.IsUnproven {
		f.BSIDs[sent] = bsid
		f.IsUnproven = false
		d.save(f)
	}

	f.listed = map[media.ServiceID]string{}
	for _, s := range slt.Services {
		f.listed[media.ServiceID{BSID: bsid, Service: s.ID}] = identityOf(&s)
	}

	return bsid
}

func (d *Frequencies) chooseBSID(slt *lls.SLT, own *frequency) uint16 {
	sent := slt.BSIDs[0]
	for _, f := range d.all {
		// A service may have been renamed since another device last received the frequency.
		bsid, isSent := f.BSIDs[sent]
		hasNumbers := func(s lls.Service) bool { return strings.HasPrefix(f.identityOf(bsid, s.ID), numbersOf(&s)) }
		if isSent && f.Channel == own.Channel && slices.ContainsFunc(slt.Services, hasNumbers) {
			return bsid
		}
	}

	if !d.isTakenByOtherStation(sent, slt, own) {
		return sent
	}

	bsid := uint16(0xffff)
	for d.isTakenByOtherStation(bsid, slt, own) {
		bsid--
	}

	return bsid
}

func (f *frequency) identityOf(bsid, service uint16) string {
	id := media.ServiceID{BSID: bsid, Service: service}
	return cmp.Or(f.listed[id], f.Services[id].Identity)
}

// isTakenByOtherStation reports whether another frequency uses a bsid for other services than those of an SLT.
func (d *Frequencies) isTakenByOtherStation(bsid uint16, slt *lls.SLT, own *frequency) (isTaken bool) {
	for _, f := range d.all {
		if f == own || !slices.Contains(slices.Collect(maps.Values(f.BSIDs)), bsid) {
			continue
		}

		isTaken = true
		for _, s := range slt.Services {
			if s.Category <= lls.CategoryAudio && f.identityOf(bsid, s.ID) == identityOf(&s) {
				return false
			}
		}
	}

	return isTaken
}

// Register notes that the frequency carries a service, and returns the id that the service goes by. A service with
// duplicates or service portions on other frequencies has one id for all of them (A/331 §5.8).
func (e Entry) Register(info *media.Service) media.ServiceID {
	id := info.ID
	windows, _ := held.ParseDWD(info.Fragment(sls.KindDWD).Data) // a service without a DWD has no windows
	carried := carriedService{
		Name:             info.Channel() + " " + info.Entry.Name,
		Identity:         identityOf(&info.Entry),
		Group:            info.Entry.Signaling.Dst.Addr(),
		IsServicePortion: info.Entry.Portion,
	}

	e.with(func(f *frequency) {
		for _, bsid := range info.Entry.OtherBSIDs {
			other := media.ServiceID{BSID: bsid, Service: id.Service}
			if e.directory.isCarried(other) && !e.directory.isCarried(info.ID) {
				id = other
			}
		}

		if f.Services[id] != carried {
			f.Services[id] = carried
			e.directory.save(f)
		}

		if f.windows == nil {
			f.windows = map[media.ServiceID][]held.Window{}
		}

		if info.Stage != media.StageUnsignaled {
			f.windows[id] = windows
		}
	})

	return id
}

// Unregister takes a service off the RF channel for every device, and reports whether another channel carries it.
func (e Entry) Unregister(id media.ServiceID) (isElsewhere bool) {
	d := e.directory
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, f := range d.all {
		if _, carries := f.Services[id]; carries && f.Channel == e.at.Channel {
			delete(f.Services, id)
			d.save(f)
		}
	}

	return d.isCarried(id)
}
