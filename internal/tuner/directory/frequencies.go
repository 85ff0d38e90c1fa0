// Package directory knows which stations and channels each device receives, and stores that.
package directory

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/held"
	"github.com/atsc3gw/atsc3gw/receive"
)

// Place is one RF channel as one device receives it. Devices may have different antennas.
type Place struct {
	Device  string
	Channel int
}

func (p Place) compare(other Place) int {
	return cmp.Or(p.Channel-other.Channel, cmp.Compare(p.Device, other.Device))
}

func (p Place) storageKey() string { return fmt.Sprint(p.Device, " ", p.Channel) }

// Kind returns the scheme of an input's spec or a device's id. Records that earlier releases stored name no device,
// and have their kind in the place of one until a device of that kind adopts them.
func Kind(spec string) string {
	kind, _, _ := strings.Cut(spec, ":")
	return strings.ToLower(kind)
}

// Kinds says whose records a pool loads. It maps what a stored key may begin with to the kind of a driver.
type Kinds map[string]string

// Add takes an input. Earlier releases stored its records under its spec, which need not begin with the scheme.
func (k Kinds) Add(scheme, spec string) {
	k[scheme] = scheme
	k[Kind(spec)] = scheme
}

// frequency is a Place that carries ATSC 3.0. Its JSON is stored.
type frequency struct {
	Device  string `json:"device,omitempty"`
	Channel int    `json:"channel"`
	PLPs    []int  `json:"plps,omitempty"`
	// BSIDs maps each bsid that the frequency sends to the one that the gateway uses in its place.
	BSIDs    map[uint16]uint16                  `json:"bsids"`
	Services map[media.ServiceID]carriedService `json:"services"`
	// Signaling lets the next reception begin without waiting for the carousel.
	Signaling *receive.Memory `json:"memory,omitempty"`
	// IsUnproven is true for an adopted record, until the device has itself received an SLT there.
	IsUnproven bool `json:"unproven,omitempty"`

	// keys are those under which the record is stored.
	keys []string
	// listed holds the identity of each service from the moment its SLT is read, before Services does.
	listed  map[media.ServiceID]string
	windows map[media.ServiceID][]held.Window
}

type carriedService struct {
	Name string `json:"name"`
	// Identity tells a station from another that uses the same ids.
	Identity         string     `json:"identity"`
	Group            netip.Addr `json:"group"`
	IsServicePortion bool       `json:"portion,omitempty"`
}

func (f *frequency) place() Place { return Place{Device: f.Device, Channel: f.Channel} }

// Carrier describes a frequency.
type Carrier struct {
	Place
	// Station is the same for all places that receive one station, or a translator of it.
	Station    uint16
	IsUnproven bool
	// IsServicePortion is true if the frequency has only a service portion of the service that was asked about.
	IsServicePortion bool
}

func (f *frequency) describe() Carrier {
	c := Carrier{Place: f.place(), IsUnproven: f.IsUnproven}
	if len(f.BSIDs) > 0 {
		c.Station = slices.Min(slices.Collect(maps.Values(f.BSIDs)))
	}

	return c
}

// Frequencies holds the ATSC 3.0 frequencies of all devices. It is safe for concurrent use, and its lock is the last
// but for the database's.
type Frequencies struct {
	db *store.Database

	mu  sync.Mutex
	all map[Place]*frequency
}

// LoadFrequencies loads what the devices of some kinds have found.
func LoadFrequencies(db *store.Database, kinds Kinds) *Frequencies {
	d := &Frequencies{db: db, all: map[Place]*frequency{}}
	store.Load(db, store.TableFrequencies, func(key string, f *frequency) {
		owner := strings.TrimSuffix(key, fmt.Sprint(" ", f.Channel))
		kind, isOurs := kinds[Kind(owner)]
		if !isOurs || f.Services == nil || f.BSIDs == nil {
			return
		}

		f.Device = cmp.Or(f.Device, kind)
		f.keys = []string{key}
		if earlier := d.all[f.place()]; earlier != nil {
			// An earlier release stored a frequency again for each spelling of the input.
			f.keys = append(f.keys, earlier.keys...)
		}

		d.all[f.place()] = f
	})

	return d
}

func (d *Frequencies) save(f *frequency) {
	f.keys = []string{f.place().storageKey()}
	d.db.Put(store.TableFrequencies, f.keys[0], f)
}

func (d *Frequencies) remove(f *frequency) {
	delete(d.all, f.place())
	for _, key := range f.keys {
		d.db.Delete(store.TableFrequencies, key)
	}
}

// Adopt gives a device the records of its kind that name no device.
func (d *Frequencies) Adopt(device string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, f := range slices.Collect(maps.Values(d.all)) {
		if f.Device != Kind(device) {
			continue
		}

		d.remove(f)
		f.Device = device
		f.IsUnproven = true
		if d.all[f.place()] == nil {
			d.all[f.place()] = f
			d.save(f)
		}
	}
}

// Forget drops a frequency, and returns the services that no other carries.
func (d *Frequencies) Forget(at Place) (gone []media.ServiceID) {
	d.mu.Lock()
	defer d.mu.Unlock()

	f := d.all[at]
	if f == nil {
		return nil
	}

	d.remove(f)

	return slices.DeleteFunc(slices.Collect(maps.Keys(f.Services)), d.isCarried)
}

func (d *Frequencies) isCarried(id media.ServiceID) bool {
	for _, f := range d.all {
		if _, carries := f.Services[id]; carries {
			return true
		}
	}

	return false
}

// All returns every frequency, by RF channel.
func (d *Frequencies) All() (all []Carrier) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, at := range slices.SortedFunc(maps.Keys(d.all), Place.compare) {
		all = append(all, d.all[at].describe())
	}

	return all
}

// Has reports whether a device is known to receive ATSC 3.0 on an RF channel.
func (d *Frequencies) Has(at Place) bool {
	d.mu.Lock()
	defer d.mu.Unlock()

	return d.all[at] != nil
}

// CarriersOf returns the frequencies that carry a service, by RF channel.
func (d *Frequencies) CarriersOf(id media.ServiceID) (carriers []Carrier) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, f := range d.all {
		if service, carries := f.Services[id]; carries {
			c := f.describe()
			c.IsServicePortion = service.IsServicePortion
			carriers = append(carriers, c)
		}
	}

	slices.SortFunc(carriers, func(a, b Carrier) int { return a.compare(b.Place) })

	return carriers
}

// Services returns each service that any frequency carries.
func (d *Frequencies) Services() []media.ServiceID {
	d.mu.Lock()
	defer d.mu.Unlock()

	var ids []media.ServiceID
	for _, f := range d.all {
		ids = slices.AppendSeq(ids, maps.Keys(f.Services))
	}

	slices.SortFunc(ids, media.ServiceID.Compare)

	return slices.Compact(ids)
}

// ServicesAt returns the services of a frequency. For a device that has yet to receive an RF channel, it returns
// those that other devices receive there.
func (d *Frequencies) ServicesAt(at Place) (ids []media.ServiceID) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for place, f := range d.all {
		if place == at || (d.all[at] == nil && place.Channel == at.Channel) {
			ids = slices.AppendSeq(ids, maps.Keys(f.Services))
		}
	}

	return ids
}

// HasOpenWindow reports whether a DWD says that wanted files are being sent on an RF channel now.
func (d *Frequencies) HasOpenWindow(channel int, now time.Time, wants func(codes []uint32) bool) bool {
	for _, w := range d.windowsOn(channel) {
		filterCodes := slices.Collect(maps.Values(w.Contexts))
		isOpen := !w.Start.After(now) && w.End.After(now)
		if isOpen && (len(filterCodes) == 0 || slices.ContainsFunc(filterCodes, wants)) {
			return true
		}
	}

	return false
}

func (d *Frequencies) windowsOn(channel int) (all []held.Window) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, f := range d.all {
		for _, windows := range f.windows {
			if f.Channel == channel {
				all = append(all, windows...)
			}
		}
	}

	return all
}
