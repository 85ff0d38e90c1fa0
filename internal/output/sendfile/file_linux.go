package sendfile

import (
	"os"

	"golang.org/x/sys/unix"
)

func newMemoryFile(data []byte) *os.File {
	fd, err := unix.MemfdCreate("segment", unix.MFD_CLOEXEC)
	if err != nil {
		return nil
	}

	file := os.NewFile(uintptr(fd), "segment")
	if _, err := file.Write(data); err != nil {
		_ = file.Close() // the segment is served from the heap
		return nil
	}

	return file
}
