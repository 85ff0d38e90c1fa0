// Package sendfile keeps the few segments that many clients ask for in memory files too.
// The kernel can send those without copying them for each client.
package sendfile

import (
	"fmt"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
)

const (
	minSize    = 64 << 10
	maxBytes   = 32 << 20
	maxEntries = 64
	// minRequests is how often a segment must be asked for before it gets a file. It is more than a
	// household makes.
	minRequests = 8
	idleTime    = 5 * time.Second
)

// Files holds the memory files. It is safe for concurrent use, and the zero value is ready to use.
type Files struct {
	// Memory, if set, is charged for the files.
	Memory *memory.Account

	mu      sync.Mutex
	entries map[string]*entry
	bytes   int
}

type entry struct {
	requests, size int
	used           time.Time
	file           *os.File
}

// Open returns a file with the data, for the caller to close, or nil. A name must always stand for the same data.
func (f *Files) Open(name string, data []byte, now time.Time) *os.File {
	if len(data) < minSize {
		return nil
	}

	f.mu.Lock()
	defer f.mu.Unlock()

	e := f.entries[name]
	if e == nil {
		f.sweep(now)
		if len(f.entries) == maxEntries {
			return nil
		}

		if f.entries == nil {
			f.entries = map[string]*entry{}
		}

		e = new(entry)
		f.entries[name] = e
	}

	e.requests++
	e.used = now
	if e.requests == minRequests && f.bytes+len(data) <= maxBytes && f.Memory.Take(len(data)) {
		e.file = newMemoryFile(data)
		if e.file == nil {
			f.Memory.Add(-len(data))
		} else {
			e.size = len(data)
			f.bytes += len(data)
		}
	}

	if e.file == nil {
		return nil
	}

	// Opening it anew gives the caller an offset of its own.
	own, _ := os.Open(fmt.Sprint("/proc/self/fd/", e.file.Fd()))
	return own
}

// Sweep frees the files that are no longer asked for.
func (f *Files) Sweep(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()

	f.sweep(now)
}

func (f *Files) sweep(now time.Time) {
	maps.DeleteFunc(f.entries, func(_ string, e *entry) bool {
		idle := now.Sub(e.used) > idleTime
		if idle && e.file != nil {
			_ = e.file.Close()
			f.bytes -= e.size
			f.Memory.Add(-e.size)
		}

		return idle
	})
}
