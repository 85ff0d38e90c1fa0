package memory

import (
	"math"
	"sync/atomic"
)

// Use is something that grows with what the air or the clients send.
type Use int

// The uses, other than the live windows.
const (
	// Reception is unfinished objects, packets that wait for their signaling, and the signaling itself.
	Reception Use = iota
	// FileQueue is the files that wait to be read, and DiskQueue what waits to be written.
	FileQueue
	DiskQueue
	MemoryFiles
	Alerts
	Events
	Guide
	// DiskConversions is the conversions of segments that are on disk.
	DiskConversions
	// Answers is what is on its way to clients.
	Answers
	Connections
	useCount
)

// uses holds the name of each use, and the part of the budget that it may take: one in so many.
var uses = [useCount]struct {
	name  string
	oneIn int64
}{
	Reception:       {name: "reception", oneIn: 4},
	FileQueue:       {name: "fileQueue", oneIn: 12},
	DiskQueue:       {name: "diskQueue", oneIn: 12},
	MemoryFiles:     {name: "memoryFiles", oneIn: 24},
	Alerts:          {name: "alerts", oneIn: 48},
	Events:          {name: "events", oneIn: 48},
	Guide:           {name: "guide", oneIn: 16},
	DiskConversions: {name: "pastConversions", oneIn: 12},
	Answers:         {name: "answers", oneIn: 8},
	Connections:     {name: "connections", oneIn: 4},
}

const (
	// The shares are parts of this at least, so that the largest object that is allowed fits on any machine.
	leastShared = 384 << 20
	// The windows keep one part in so many, whatever else is taken.
	windowsOneIn = 8
)

// Budget accounts for all that grows. Each use has a share, so that none can starve another, and the live windows
// get what the others leave. A nil Budget has no limits.
type Budget struct {
	// Grown is signalled when a use has grown by a mebibyte or so, for the windows to give way.
	Grown chan struct{}

	limit    int64
	accounts [useCount]Account
}

// NewBudget returns a budget of some bytes.
func NewBudget(limit int64) *Budget {
	b := &Budget{limit: limit, Grown: make(chan struct{}, 1)}
	for use := range useCount {
		b.accounts[use].grown = b.Grown
		b.accounts[use].limit = max(limit, leastShared) / uses[use].oneIn
	}

	return b
}

// Account returns the account of a use.
func (b *Budget) Account(use Use) *Account {
	if b == nil {
		return nil
	}

	return &b.accounts[use]
}

// Limit returns the size of the budget.
func (b *Budget) Limit() int64 {
	if b == nil {
		return math.MaxInt64
	}

	return b.limit
}

// ForWindows returns what the other uses leave for the live windows.
func (b *Budget) ForWindows() int64 {
	left := b.Limit()
	for use := range useCount {
		left -= b.Account(use).Used()
	}

	return max(left, b.Limit()/windowsOneIn)
}

// Used returns the bytes that each use holds, by its name.
func (b *Budget) Used() map[string]int64 {
	used := map[string]int64{}
	for use := range useCount {
		used[uses[use].name] = b.Account(use).Used()
	}

	return used
}

// Account is one use's share of a Budget. It is safe for concurrent use. A nil Account has no limit.
type Account struct {
	limit int64
	used  atomic.Int64
	grown chan<- struct{}
}

// noteChange signals growth, but not for each packet.
func (a *Account) noteChange(before, after int64) {
	if after>>20 > before>>20 {
		select {
		case a.grown <- struct{}{}:
		default:
		}
	}
}

// Take reserves some bytes if they fit. An empty account takes anything, so that the largest thing that is allowed
// gets its turn.
func (a *Account) Take(bytes int) bool {
	if a == nil {
		return true
	}

	if used := a.used.Add(int64(bytes)); used <= a.limit || used == int64(bytes) {
		a.noteChange(used-int64(bytes), used)
		return true
	}

	a.Add(-bytes)
	return false
}

// Add accounts for bytes that cannot be refused. A negative count gives bytes back.
func (a *Account) Add(bytes int) {
	if a != nil {
		used := a.used.Add(int64(bytes))
		a.noteChange(used-int64(bytes), used)
	}
}

// Set states all that the account holds, for a use that has one owner. It reports whether that fits.
func (a *Account) Set(bytes int) bool {
	if a != nil {
		a.noteChange(a.used.Swap(int64(bytes)), int64(bytes))
	}

	return int64(bytes) <= a.Limit()
}

// Used returns the bytes that are taken.
func (a *Account) Used() int64 {
	if a == nil {
		return 0
	}

	return a.used.Load()
}

// Limit returns the size of the share.
func (a *Account) Limit() int64 {
	if a == nil {
		return math.MaxInt64 / 4
	}

	return a.limit
}
