// Package httpserver runs an HTTP server whose handlers have all returned when it ends.
package httpserver

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"
)

// drainTime is how long clients get to finish once the server is told to stop.
const drainTime = 3 * time.Second

type connectionKey struct{}

// Run serves until ctx ends or the listener fails. The context of each request ends with it.
// It takes over the server's Handler, BaseContext and ConnContext.
func Run(ctx context.Context, server *http.Server, listener net.Listener) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	cutOff, cutOffNow := context.WithCancel(context.WithoutCancel(ctx))
	defer cutOffNow()

	handlers := &trackedHandler{next: server.Handler, cutOff: cutOff}
	server.Handler = handlers
	server.BaseContext = func(net.Listener) context.Context { return ctx }
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connectionKey{}, conn)
	}

	failed := make(chan error, 1)
	go func() {
		failed <- server.Serve(listener)
		stop()
	}()

	<-ctx.Done()

	deadline := time.AfterFunc(drainTime, cutOffNow)
	defer deadline.Stop()

	if server.Shutdown(cutOff) != nil {
		_ = server.Close() // cuts off the clients that were too slow
	}

	handlers.wait()

	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}

	return nil
}

// trackedHandler follows running handlers, because net/http neither closes nor waits for a WebSocket.
type trackedHandler struct {
	next   http.Handler
	cutOff context.Context
	// Each running handler holds a read lock. Unlike a WaitGroup, that allows a last one to start during the wait.
	running sync.RWMutex
	stopped bool
}

func (h *trackedHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.running.RLock()
	defer h.running.RUnlock()

	if h.stopped {
		http.Error(w, "the server is stopping", http.StatusServiceUnavailable)
		return
	}

	if r.Header.Get("Upgrade") != "" {
		conn := r.Context().Value(connectionKey{}).(net.Conn)
		keepOpen := context.AfterFunc(h.cutOff, func() { _ = conn.Close() })
		defer keepOpen()
	}

	h.next.ServeHTTP(w, r)
}

func (h *trackedHandler) wait() {
	h.running.Lock()
	defer h.running.Unlock()

	h.stopped = true
}
