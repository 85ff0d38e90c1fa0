// Package gateway wires inputs, reception, the cache and the routes together.
package gateway

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/clock"
	"github.com/atsc3gw/atsc3gw/ui"
)

const (
	housekeepingInterval = time.Second
	shutdownTime         = 3 * time.Second
)

// Config is a gateway's settings.
type Config struct {
	Clock   clock.Clock
	Log     *slog.Logger
	Version string
	Stdin   io.Reader

	Inputs []string
	// Demo, if set, is the built-in station's signal, as one more input.
	Demo      io.Reader
	RealTime  bool
	Loop      bool
	Timeshift time.Duration
	DataDir   string
}

// Gateway is the whole program, less its command line.
type Gateway struct {
	config  Config
	store   *cache.Store
	sources []*source
	handler http.Handler
}

// New opens the inputs.
func New(config Config) (*Gateway, error) {
	g := &Gateway{config: config, store: cache.NewStore(config.Clock, config.Timeshift, cache.DefaultMemory)}
	if err := g.openSources(); err != nil {
		return nil, err
	}
	g.handler = httpapi.New(httpapi.Config{
		Clock: config.Clock, Log: config.Log, Version: config.Version,
		Store: g.store, Inputs: g.inputStatuses, UI: ui.Handler(),
	})
	return g, nil
}

// Run receives and serves until ctx ends.
func (g *Gateway) Run(ctx context.Context, listener net.Listener) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// Nothing waits for a source: one that reads a pipe cannot be interrupted.
	for _, s := range g.sources {
		go s.run(ctx)
	}
	server := &http.Server{
		Handler: g.handler, BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 32 << 10,
		ErrorLog: slog.NewLogLogger(g.config.Log.Handler(), slog.LevelDebug),
	}
	failed := make(chan error, 1)
	go func() {
		failed <- server.Serve(listener)
		stop()
	}()
	clock.Every(ctx, g.config.Clock, housekeepingInterval, g.keepHouse)

	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTime)
	defer cancel()
	if server.Shutdown(draining) != nil {
		_ = server.Close() // cuts off the clients that were too slow
	}
	g.keepHouse()
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (g *Gateway) keepHouse() {
	g.store.Sweep()
	for _, s := range g.sources {
		s.faults.Summarize(s.log.With("input", s.input.Status().Spec), g.config.Clock.Now())
	}
}
