// Package memory fits the program to the memory of the machine that it runs on.
package memory

import (
	"bytes"
	"io/fs"
	"math"
	"os"
	"regexp"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"sync/atomic"
)

const (
	largestDefault = 1 << 30
	// The collector is left this much room at least, and a sixteenth of the windows.
	minHeadroom = 4 << 20
	// busyHeadroom is its room while answers are being made that leave much garbage.
	busyHeadroom = 48 << 20
)

var total = regexp.MustCompile(`MemTotal:\s*(\d+) kB`)

// DefaultBudget returns what the live windows may take: a quarter of the machine's memory,
// or three eighths of the container's, and a gibibyte at most.
func DefaultBudget(root fs.FS) int64 {
	budget := int64(largestDefault)
	info, _ := fs.ReadFile(root, "proc/meminfo") // where there is none, nothing matches
	if m := total.FindSubmatch(info); m != nil {
		kibibytes, _ := strconv.ParseInt(string(m[1]), 10, 64)
		budget = min(budget, kibibytes<<10/4)
	}

	return min(budget, processLimit(root)/8*3)
}

var dataLimit = regexp.MustCompile(`Max data size\s+(\d+)`)

// processLimit returns the most that the container or the process may have.
func processLimit(root fs.FS) int64 {
	least := int64(math.MaxInt64)
	for _, path := range []string{"sys/fs/cgroup/memory.max", "sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := fs.ReadFile(root, path) // where there is none, nothing parses
		if limit, err := strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 64); err == nil {
			least = min(least, limit)
		}
	}

	limits, _ := fs.ReadFile(root, "proc/self/limits")
	if m := dataLimit.FindSubmatch(limits); m != nil {
		limit, _ := strconv.ParseInt(string(m[1]), 10, 64)
		// This limit also counts the holes in the heap, which have been given back and take no memory.
		least = min(least, limit/3*2)
	}

	return least
}

// TuneForLimit has the collector work harder before the process comes near its limit. GOMEMLIMIT overrules it.
func TuneForLimit(root fs.FS) {
	if os.Getenv("GOMEMLIMIT") == "" {
		// The rest is for SQLite, and for the holes in the heap.
		debug.SetMemoryLimit(processLimit(root) / 3 * 2)
	}
}

// isBusy is true from ExpectGarbage until the next TuneForWindows, and isTunedBusy while the collector has that room.
var (
	isBusy, isTunedBusy atomic.Bool
	tunedWindowBytes    atomic.Int64
)

// ExpectGarbage gives the collector more room for a moment. With a small heap, it would run during each large answer.
func ExpectGarbage() {
	isBusy.Store(true)
	if tunedWindowBytes.Load() > 0 && !isTunedBusy.Swap(true) {
		tune(tunedWindowBytes.Load(), busyHeadroom)
	}
}

// TuneForWindows sets the collector's pace so that the heap does not double. Media has no pointers, so
// collecting more often costs next to nothing. GOGC overrules it.
func TuneForWindows(windowBytes int64) {
	tunedWindowBytes.Store(windowBytes + 1)
	isTunedBusy.Store(isBusy.Swap(false))
	if isTunedBusy.Load() {
		tune(windowBytes, busyHeadroom)
	} else {
		tune(windowBytes, minHeadroom)
	}
}

func tune(windowBytes, leastHeadroom int64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if os.Getenv("GOGC") == "" {
		heap := max(int64(live[0].Value.Uint64()), 1)
		headroom := max((heap-windowBytes)/2, 0) + max(windowBytes/16, leastHeadroom)
		debug.SetGCPercent(int(min(max(100*headroom/heap, 5), 100*leastHeadroom/minHeadroom)))
	}
}

// TuneForBatch lets the heap grow further between collections, for a command that keeps no window. GOGC
// overrules it.
func TuneForBatch() {
	// batchHeap is what the heap grows to for a whole station.
	const batchHeap = 64 << 20

	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(-1) // or the block that is advised on would start a collection of its own
		preferHugePages(batchHeap)
		debug.SetGCPercent(200)
	}
}
