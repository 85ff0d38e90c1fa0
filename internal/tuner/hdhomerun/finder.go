// Package hdhomerun drives SiliconDust's HDHomeRun tuners.
package hdhomerun

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	streamPort = "5004"
	// nextGenTuners is how many of a 4K model's tuners can receive ATSC 3.0. They are the first.
	nextGenTuners = 2
	maxTuners     = 8
	maxUnits      = 32
	// discoveryRest is the least time between two broadcasts.
	discoveryRest = 4 * time.Second
)

var (
	deviceID = regexp.MustCompile(`^[0-9A-Fa-f]{8}$`)

	errNoDevice = errors.New(
		"no HDHomeRun answered. Check that it is on and on the same network; in Docker, use host networking",
	)
	errGateway = errors.New("that is an atsc3gw gateway, not a tuner")
)

// finder knows units by their device ids, so a unit stays the same device when its address changes.
type finder struct {
	network *Network
	// address returns the host that the user has given, or "".
	address func() string
	// isAny is true if every unit is wanted. Otherwise wantedID is the one that is, or "" until the host has said.
	isAny bool

	mu           sync.Mutex
	wantedID     string
	units        map[string]*unit
	discovered   []string
	discoveredAt time.Time
}

// NewFinder returns the finder of the unit at a host or with a device id, or for "" of every unit in the home.
func (n *Network) NewFinder(name string) driver.Finder {
	f := &finder{network: n, address: func() string { return "" }, isAny: name == "", units: map[string]*unit{}}
	if deviceID.MatchString(name) {
		f.wantedID = idOf(name)
	} else {
		f.address = func() string { return name }
	}

	return f
}

// NewHomeFinder returns the finder of every unit in the home, and of one at an address that the user may give at any
// time.
func (n *Network) NewHomeFinder(address func() string) driver.Finder {
	return &finder{network: n, address: address, isAny: true, units: map[string]*unit{}}
}

func idOf(deviceID string) string { return "hdhomerun://" + strings.ToUpper(deviceID) }

func (*finder) Scheme() string { return "hdhomerun" }

func (f *finder) Find(ctx context.Context) ([]driver.Device, error) {
	f.mu.Lock()
	defer f.mu.Unlock()

	given := f.address()
	hosts := []string{given}
	for _, id := range slices.Sorted(maps.Keys(f.units)) {
		hosts = append(hosts, f.units[id].location().documents)
	}

	search := &search{finder: f, given: given, asked: map[string]bool{"": true}}
	search.ask(ctx, hosts)

	// The router may have given a named unit another address. A unit on this machine has no router.
	isLost := len(search.found) == 0 && f.wantedID != "" && !isLoopback(given)
	if f.isAny || isLost {
		search.ask(ctx, f.discover(ctx))
	}

	if len(search.found) == 0 {
		return nil, cmp.Or(search.problem, errNoDevice)
	}

	return search.found, nil
}

func (f *finder) discover(ctx context.Context) []string {
	if time.Since(f.discoveredAt) >= discoveryRest {
		f.discovered = f.network.discover(ctx)
		f.discoveredAt = time.Now()
	}

	return f.discovered
}

func isLoopback(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	address, err := netip.ParseAddr(name)

	return name == "localhost" || (err == nil && address.IsLoopback())
}

// search is one round of asking hosts which unit they are.
type search struct {
	finder *finder
	// given is the host that the user has given, whose failure is the one to explain.
	given   string
	asked   map[string]bool
	found   []driver.Device
	problem error
}

// ask asks all hosts at once, so that one that is switched off costs its timeout only once.
func (s *search) ask(ctx context.Context, hosts []string) {
	var answers []*answer
	var asking sync.WaitGroup
	for _, host := range hosts {
		if !s.asked[host] {
			s.asked[host] = true
			a := &answer{host: host}
			answers = append(answers, a)
			asking.Go(func() { a.device, a.err = s.finder.network.identify(ctx, host) })
		}
	}

	asking.Wait()
	for _, a := range answers {
		if a.err == nil {
			s.take(ctx, a)
		} else if a.host == s.given || !errors.Is(a.err, errGateway) {
			s.problem = cmp.Or(s.problem, a.err)
		}
	}
}

type answer struct {
	host   string
	device hdhr.Device
	err    error
}

// id goes by the host for a unit that states no device id.
func (a *answer) id() string {
	if deviceID.MatchString(a.device.DeviceID) {
		return idOf(a.device.DeviceID)
	}

	return "hdhomerun://" + strings.TrimSuffix(a.host, ":80")
}

func (s *search) take(ctx context.Context, a *answer) {
	f := s.finder
	id := a.id()
	for otherID, other := range f.units {
		if otherID != id && other.location().documents == a.host {
			other.moveTo(location{})
		}
	}

	if a.host == s.given && deviceID.MatchString(a.device.DeviceID) {
		f.wantedID = id
	}

	u := f.units[id]
	isWanted := f.isAny || a.host == s.given || id == f.wantedID
	switch {
	case !isWanted, u == nil && len(f.units) >= maxUnits:
		return
	case u == nil:
		u = newUnit(f.network, a)
		f.units[id] = u
	case slices.Contains(s.found, driver.Device(u)):
		return
	}

	if u.location().documents != a.host {
		u.moveTo(f.network.locate(ctx, a.host))
	}

	s.found = append(s.found, u)
}

// identify reads a host's description of itself.
func (n *Network) identify(ctx context.Context, host string) (device hdhr.Device, err error) {
	if err := n.getJSON(ctx, host, "/discover.json", &device); err != nil {
		return device, fmt.Errorf(
			"no HDHomeRun answers at %s (%s). Check the address, and the tuner's power and network cable",
			host,
			plainCause(err),
		)
	}

	switch {
	case device.Manufacturer == hdhr.Manufacturer:
		return device, errGateway
	case !is4K(&device) && (device.TunerCount < 1 || !strings.HasPrefix(device.ModelNumber, "HD")):
		return device, cannotReceive(host, &device) // a recorder without tuners, or another program's emulation
	}

	return device, nil
}

func is4K(device *hdhr.Device) bool {
	return strings.Contains(device.ModelNumber, "4K") || strings.Contains(device.FirmwareName, "atsc3")
}

func cannotReceive(host string, device *hdhr.Device) error {
	return fmt.Errorf(
		"the HDHomeRun at %s is model %.20q, which cannot receive ATSC 3.0; a 4K model can",
		host,
		device.ModelNumber,
	)
}

// location is where a unit answers, as hosts and ports. It is empty while another unit has taken the address.
type location struct{ documents, streams string }

// locate finds the port of a unit's streams.
func (n *Network) locate(ctx context.Context, host string) location {
	name, port, err := net.SplitHostPort(host)
	if err != nil || port == "80" {
		name = cmp.Or(name, strings.Trim(host, "[]"))
		port = streamPort
	}

	var lineup []hdhr.Channel
	if n.getJSON(ctx, host, "/lineup.json", &lineup) == nil && len(lineup) > 0 {
		if u, err := url.Parse(lineup[0].URL); err == nil {
			port = cmp.Or(u.Port(), port)
		}
	}

	return location{documents: host, streams: net.JoinHostPort(name, port)}
}
