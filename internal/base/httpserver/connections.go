package gateway

import (
	"net"
	"net/netip"
	"sync"
)

const (
	maxConnections = 8192
	// maxPerClient leaves room for others. A proxy on this machine is not held to it.
	maxPerClient = 1024
)

// limitedListener closes connections beyond the limits at once, where making them wait would stall
// everyone.
type limitedListener struct {
	net.Listener
	mu    sync.Mutex
	open  map[netip.Addr]int
	total int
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

func (l *limitedListener) take(peer netip.Addr) bool {
	l.mu.Lock()
	defer l.mu.Unlock()

	if l.total == maxConnections || (l.open[peer] >= maxPerClient && !peer.Unmap().IsLoopback()) {
		return false
	}

	l.open[peer]++
	l.total++
	return true
}

func (l *limitedListener) release(peer netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()

	l.total--
	l.open[peer]--
	if l.open[peer] == 0 {
		delete(l.open, peer)
	}
}

func (l *limitedListener) count() int {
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
