// Package memory fits the program to the memory of the machine that it runs on.
package memory

import (
	"bytes"
	"io/fs"
	"os"
	"regexp"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
)

const (
	largestDefault = 1 << 30
	// The collector is left this much room at least, and a sixteenth of the windows.
	minHeadroom = 4 << 20
)

var total = regexp.MustCompile(`MemTotal:\s*(\d+) kB`)

// DefaultBudget returns what the live windows may take: a quarter of the machine's memory,
// or half of the container's, and a gibibyte at most.
func DefaultBudget(root fs.FS) int64 {
	budget := int64(largestDefault)
	info, _ := fs.ReadFile(root, "proc/meminfo") // where there is none, nothing matches
	if m := total.FindSubmatch(info); m != nil {
		kibibytes, _ := strconv.ParseInt(string(m[1]), 10, 64)
		budget = min(budget, kibibytes<<10/4)
	}

	for _, path := range []string{"sys/fs/cgroup/memory.max", "sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := fs.ReadFile(root, path)
		if limit, err := strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 64); err == nil {
			budget = min(budget, limit/2)
		}
	}

	return budget
}

// TuneForWindows sets the collector's pace so that the heap does not double. Media has no pointers, so
// collecting more often costs next to nothing. GOGC overrules it.
func TuneForWindows(windowBytes int64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if os.Getenv("GOGC") == "" {
		heap := max(int64(live[0].Value.Uint64()), 1)
		headroom := max((heap-windowBytes)/2, 0) + max(windowBytes/16, minHeadroom)
		debug.SetGCPercent(int(min(max(100*headroom/heap, 5), 100)))
	}
}

// TuneForBatch lets the heap grow further between collections, for a command that keeps no window. GOGC
// overrules it.
func TuneForBatch() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
}
