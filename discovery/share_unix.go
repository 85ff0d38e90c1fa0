//go:build unix

package discovery

import (
	"errors"
	"syscall"
)

// sharePort lets other programs listen on our port too: avahi, DLNA servers and SiliconDust's recorder.
func sharePort(_, _ string, conn syscall.RawConn) (err error) {
	controlErr := conn.Control(func(fd uintptr) {
		err = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
	})

	return errors.Join(controlErr, err)
}
