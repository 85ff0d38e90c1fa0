package apps

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/base/httpserver"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	maxOrigins = 64
	// maxSpares is how many ports are held ready. A page may frame only the ports that it was told of when it loaded.
	maxSpares  = 4
	portPrefix = "app port "
)

// Origin is where a context is served. Its JSON is stored.
type Origin struct {
	Port int `json:"appPort"`
	// Tenancy tells this context's storage in a browser from the storage of the port's earlier contexts. Tenancy is ""
	// for a port that an earlier release gave out, because such a port had no other contexts.
	Tenancy string `json:"tenancy,omitempty"`
	// Turn is higher for a context that has begun to be served later.
	Turn int `json:"turn,omitempty"`

	// stop ends the origin's server and waits for the end. stop is nil while no server runs.
	stop func()
}

// Origins gives each context a port, and with it an origin, of its own. A context keeps its port across restarts,
// because browsers keep its storage there, until it has gone and another needs the port.
type Origins struct {
	db *store.Database
	// allowed holds the ports to choose from, or 0 alone for any.
	allowed []int
	limits  *httpserver.Limits
	servers sync.WaitGroup

	mu      sync.Mutex
	ctx     context.Context
	host    string
	origins map[string]*Origin
	spares  []net.Listener
	turn    int
}

// NewOrigins loads the ports that contexts have had.
func NewOrigins(db *store.Database, allowed []int, limits *httpserver.Limits) *Origins {
	if len(allowed) == 0 {
		allowed = []int{0}
	}

	o := &Origins{db: db, allowed: allowed, limits: limits, origins: map[string]*Origin{}}
	store.Load(db, store.TableSettings, func(key string, stored *Origin) {
		if stored.Port != 0 {
			o.origins[key] = stored
			o.turn = max(o.turn, stored.Turn)
		}
	})

	return o
}

// Start lets origins listen on host until ctx ends.
func (o *Origins) Start(ctx context.Context, host string) {
	o.mu.Lock()
	defer o.mu.Unlock()

	o.ctx = ctx
	o.host = host
}

// Wait returns once the context given to Start has ended and all origins have stopped.
func (o *Origins) Wait() {
	o.servers.Wait()
	o.mu.Lock()
	defer o.mu.Unlock()

	for _, spare := range o.spares {
		_ = spare.Close() // it has served nobody
	}
}

// Ports returns the ports that apps have, and the ports that the next few apps will get.
func (o *Origins) Ports() (ports []int) {
	o.mu.Lock()
	defer o.mu.Unlock()

	for len(o.spares) < maxSpares && o.ctx.Err() == nil {
		spare := o.listenOnFreePort()
		if spare == nil {
			break
		}

		o.spares = append(o.spares, spare)
	}

	for _, spare := range o.spares {
		ports = append(ports, portOf(spare))
	}

	for _, origin := range o.origins {
		if o.isAllowed(origin.Port) {
			ports = append(ports, origin.Port)
		}
	}

	slices.Sort(ports)
	return ports
}

func portOf(l net.Listener) int { return l.Addr().(*net.TCPAddr).Port }

func (o *Origins) isAllowed(port int) bool {
	return o.allowed[0] == 0 || slices.Contains(o.allowed, port)
}

func (c Context) storageKey() string {
	return strings.TrimSuffix(fmt.Sprint(portPrefix, c.BSID, " ", c.ID, "\n", c.Site), "\n")
}

// Open returns a context's origin, and starts to serve it if it does not yet. The contexts that are on the air keep
// their ports.
func (o *Origins) Open(c Context, onAir []Context, newHandler func(Origin) http.Handler) (Origin, error) {
	o.mu.Lock()
	defer o.mu.Unlock()

	origin := o.origins[c.storageKey()]
	if origin != nil && origin.stop != nil {
		return *origin, nil
	}

	var listener net.Listener
	if origin != nil && o.isAllowed(origin.Port) {
		listener = o.listen(origin.Port)
	}

	if listener == nil {
		o.forget(c.storageKey())
		listener = o.takePort(onAir)
		if listener == nil {
			return Origin{}, fmt.Errorf("no port is free for the app; --app-ports may name up to %d", maxOrigins)
		}

		origin = &Origin{Port: portOf(listener), Tenancy: rand.Text()}
	}

	o.turn++
	origin.Turn = o.turn
	o.origins[c.storageKey()] = origin
	o.db.Put(store.TableSettings, c.storageKey(), origin)
	o.serve(origin, newHandler(*origin), listener)
	return *origin, nil
}

func (o *Origins) serve(origin *Origin, handler http.Handler, listener net.Listener) {
	ctx, cancel := context.WithCancel(o.ctx)
	stopped := make(chan struct{})
	origin.stop = func() {
		cancel()
		<-stopped
	}

	o.servers.Go(func() {
		defer close(stopped)
		_ = o.limits.Serve(ctx, handler, listener) // a failure shows as an app that does not load
	})
}

// takePort returns a spare origin, or else a free port, or else the port of a context that has gone. The result is nil
// if all ports are in use.
func (o *Origins) takePort(onAir []Context) net.Listener {
	for {
		if len(o.origins) < maxOrigins && len(o.spares) > 0 {
			spare := o.spares[0]
			o.spares = o.spares[1:]
			return spare
		}

		if len(o.origins) < maxOrigins {
			if listener := o.listenOnFreePort(); listener != nil {
				return listener
			}
		}

		gone := maps.Clone(o.origins)
		for _, c := range onAir {
			delete(gone, c.storageKey())
		}

		if len(gone) == 0 {
			return nil
		}

		o.forget(slices.MinFunc(slices.Collect(maps.Keys(gone)), func(a, b string) int {
			return cmp.Compare(gone[a].Turn, gone[b].Turn)
		}))
	}
}

func (o *Origins) forget(key string) {
	origin := o.origins[key]
	if origin == nil {
		return
	}

	if origin.stop != nil {
		origin.stop()
	}

	delete(o.origins, key)
	o.db.Delete(store.TableSettings, key)
}

// listenOnFreePort opens a port that no context has, or returns nil.
func (o *Origins) listenOnFreePort() net.Listener {
	taken := map[int]bool{}
	for _, origin := range o.origins {
		taken[origin.Port] = true
	}

	for _, port := range o.allowed {
		if taken[port] {
			continue
		}

		if listener := o.listen(port); listener != nil {
			return listener
		}
	}

	return nil
}

// listen returns nil if a port cannot be had.
func (o *Origins) listen(port int) net.Listener {
	listener, _ := new(net.ListenConfig).Listen(o.ctx, "tcp", net.JoinHostPort(o.host, strconv.Itoa(port)))
	return listener
}
