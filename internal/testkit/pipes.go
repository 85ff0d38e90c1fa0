package testkit

import (
	"net"
	"net/http"
	"sync"
	"testing"
	"time"
)

// ServeInMemory serves over pipes, which work inside a synctest bubble, until the test ends.
func ServeInMemory(t *testing.T, handler http.Handler) (dial func() net.Conn) {
	t.Helper()
	listener := make(pipeListener)
	server := &http.Server{Handler: handler, ReadHeaderTimeout: time.Minute}

	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // it ends by being closed
	t.Cleanup(func() {
		_ = server.Close()
		serving.Wait()
	})

	return func() net.Conn {
		near, far := net.Pipe()
		listener <- far
		return near
	}
}

type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, open := <-l; open {
		return conn, nil
	}

	return nil, net.ErrClosed
}

func (l pipeListener) Close() error { close(l); return nil }
func (pipeListener) Addr() net.Addr { return new(net.TCPAddr) }
