package apps

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strconv"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/base/httpserver"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	maxOrigins = 64
	portPrefix = "app port "
)

// Origins gives each context a port, and with it an origin, of its own. A context
// keeps its port across restarts, because browsers keep its storage there.
type Origins struct {
	db *store.Database
	// allowed holds the ports to choose from, or 0 alone for any.
	allowed []int
	limits  *httpserver.Limits

	servers sync.WaitGroup

	mu      sync.Mutex
	ctx     context.Context
	host    string
	ports   map[string]int
	serving map[string]bool
}

// NewOrigins loads the ports that contexts have had.
func NewOrigins(db *store.Database, allowed []int, limits *httpserver.Limits) *Origins {
	if len(allowed) == 0 {
		allowed = []int{0}
	}

	o := &Origins{db: db, allowed: allowed, limits: limits, ports: map[string]int{}, serving: map[string]bool{}}
	store.Load(db, store.TableSettings, func(key string, stored *storedPort) {
		if stored.Port != 0 {
			o.ports[key] = stored.Port
		}
	})

	return o
}

type storedPort struct {
	Port int `json:"appPort"`
}

// Start lets origins listen on host until ctx ends.
func (o *Origins) Start(ctx context.Context, host string) {
	o.mu.Lock()
	defer o.mu.Unlock()

	o.ctx = ctx
	o.host = host
}

// Port returns a context's port, and starts serving handler there if it is not yet.
func (o *Origins) Port(c Context, newHandler func() http.Handler) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()

	key := fmt.Sprint(portPrefix, c.BSID, " ", c.ID)
	if o.serving[key] {
		return o.ports[key], nil
	}

	listener, err := o.listen(key)
	if err != nil {
		return 0, err
	}

	o.ports[key] = listener.Addr().(*net.TCPAddr).Port
	o.serving[key] = true
	o.db.Put(store.TableSettings, key, storedPort{o.ports[key]})

	handler := newHandler()

	ctx := o.ctx
	o.servers.Go(func() {
		_ = o.limits.Serve(ctx, handler, listener) // a failure shows as an app that does not load
	})

	return o.ports[key], nil
}

// Wait returns once the context given to Start has ended and all origins have stopped.
func (o *Origins) Wait() { o.servers.Wait() }

// listen opens the port that a context had before or, failing that, one that no other context has had.
func (o *Origins) listen(key string) (net.Listener, error) {
	if len(o.serving) >= maxOrigins {
		return nil, fmt.Errorf("more than %d app contexts are open", maxOrigins)
	}

	taken := map[int]bool{}
	for _, port := range o.ports {
		taken[port] = true
	}

	var candidates []int
	if own := o.ports[key]; own != 0 && (o.allowed[0] == 0 || slices.Contains(o.allowed, own)) {
		candidates = append(candidates, own)
	}

	for _, port := range o.allowed {
		if !taken[port] {
			candidates = append(candidates, port)
		}
	}

	for _, port := range candidates {
		listener, err := new(net.ListenConfig).Listen(o.ctx, "tcp", net.JoinHostPort(o.host, strconv.Itoa(port)))
		if err == nil {
			return listener, nil
		}
	}

	return nil, errors.New("no port is free for the app; widen --app-ports")
}
