package httpserver

import (
	"net"

	"golang.org/x/sys/unix"
)

const maxUnsent = 128 << 10

// limitUnsent keeps the kernel from queueing a whole segment for each client. A slow one then
// holds little memory, and a fast one is served faster. Without it, all works the same.
func limitUnsent(conn *net.TCPConn) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent)
		})
	}
}
