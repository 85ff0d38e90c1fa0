package httpserver

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
)

const (
	maxConnections = 8192
	// maxPerClient leaves room for others. A proxy on this machine is not held to it.
	maxPerClient = 1024
	// connectionCost is about what a connection takes in stacks and buffers.
	connectionCost = 24 << 10

	maxHeaderSize = 32 << 10
	// requestTime is how long a request's header may take, and then its body.
	requestTime = 10 * time.Second
	// answerTime is how long an answer may take that does not renew its deadline, as the endless ones do.
	answerTime = 3 * time.Minute
	idleTime   = 2 * time.Minute
)

// Limits holds all of the gateway's ports to the same times, and to one count of connections. The zero value is ready
// to use.
type Limits struct {
	// Memory, if set, is charged for the connections.
	Memory *memory.Account
	// Log, if set, is told of the server's own errors.
	Log *slog.Logger

	mu    sync.Mutex
	open  map[netip.Addr]int
	total int
}

// Serve runs a server within the limits, as Run does.
func (l *Limits) Serve(ctx context.Context, handler http.Handler, listener net.Listener) error {
	server := &http.Server{
		Handler:           limitBodyTime(handler),
		ReadHeaderTimeout: requestTime,
		WriteTimeout:      answerTime,
		IdleTimeout:       idleTime,
		MaxHeaderBytes:    maxHeaderSize,
		// net/http would answer "OPTIONS *" itself, and wait for its body without end.
		DisableGeneralOptionsHandler: true,
	}

	if l.Log != nil {
		server.ErrorLog = slog.NewLogLogger(l.Log.Handler(), slog.LevelWarn)
	}

	return Run(ctx, server, &limitedListener{Listener: listener, Limits: l})
}

// limitBodyTime also covers a body that no handler reads, because net/http then does.
func limitBodyTime(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 {
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(requestTime)) // all our connections can
		}

		next.ServeHTTP(w, r)
	})
}

// limitedListener closes connections beyond the limits at once, where making them wait would stall
// everyone.
type limitedListener struct {
	net.Listener
	*Limits
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}

		tcp := conn.(*net.TCPConn)
		peer := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr()
		if l.take(peer) {
			limitUnsent(tcp)
			return &countedConn{TCPConn: tcp, release: sync.OnceFunc(func() { l.release(peer) })}, nil
		}

		_ = conn.Close() // nothing has been said
	}
}

func (l *Limits) take(peer netip.Addr) bool {
	l.mu.Lock()
	defer l.mu.Unlock()

	if l.total == maxConnections || (l.open[peer] >= maxPerClient && !peer.Unmap().IsLoopback()) {
		return false
	}

	if l.open == nil {
		l.open = map[netip.Addr]int{}
	}

	l.Memory.Add(connectionCost)
	l.open[peer]++
	l.total++
	return true
}

func (l *Limits) release(peer netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()

	l.Memory.Add(-connectionCost)
	l.total--
	l.open[peer]--
	if l.open[peer] == 0 {
		delete(l.open, peer)
	}
}

// Connections returns how many are open.
func (l *Limits) Connections() int {
	l.mu.Lock()
	defer l.mu.Unlock()

	return l.total
}

type countedConn struct {
	*net.TCPConn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.TCPConn.Close()
}
