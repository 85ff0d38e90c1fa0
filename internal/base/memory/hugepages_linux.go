package memory

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for huge pages where the heap grows next, by some bytes. Segments are large and short-lived,
// and each small page of theirs is a fault. The advice belongs to the addresses, and so outlives the block.
func preferHugePages(bytes int) {
	_ = unix.Madvise(make([]byte, bytes), unix.MADV_HUGEPAGE) // a kernel may have none
	runtime.GC()
}
