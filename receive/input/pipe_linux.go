package input

import (
	"context"
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// openFlags keeps the opening of a named pipe from blocking until its writer comes.
const openFlags = os.O_RDONLY | unix.O_NONBLOCK

// interruptible makes a read from a pipe or a terminal end with ctx. Other readers never block for long.
func interruptible(ctx context.Context, src io.Reader) io.Reader {
	file, isFile := src.(*os.File)
	if !isFile {
		return src
	}

	if info, err := file.Stat(); err != nil || info.Mode().IsRegular() {
		return src
	}

	return pipeReader{ctx: ctx, file: file}
}

// pipeReader polls before each read. Go's own poller would make stdin non-blocking for the shell too.
type pipeReader struct {
	ctx  context.Context
	file *os.File
}

func (r pipeReader) Read(p []byte) (int, error) {
	raw, err := r.file.SyscallConn()
	if err != nil {
		return 0, err
	}

	if err := raw.Control(r.awaitData); err != nil {
		return 0, err
	}

	if err := r.ctx.Err(); err != nil {
		return 0, err
	}

	return r.file.Read(p)
}

func (r pipeReader) awaitData(fd uintptr) {
	polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
	for r.ctx.Err() == nil {
		ready, err := unix.Poll(polled, int(idleTick.Milliseconds()))
		if ready > 0 || (err != nil && !errors.Is(err, unix.EINTR)) {
			return // the read reports any error
		}
	}
}
