// Package pause has the window of each channel that is watched go on to disk, so that viewers can pause and rewind.
package pause

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/disk"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/record/tape"
)

const (
	// idleTime is how long after the last request a channel's past is kept.
	idleTime = time.Minute
	// A spool has this many files when it fills the quota, within these sizes.
	chunksInQuota = 32
	minChunkSize  = 256 << 10
	maxChunkSize  = 64 << 20
)

// Config is what a Keeper works with.
type Config struct {
	Clock clock.Clock
	Dir   string
	// Depth is how much of a channel is kept, and Quota bounds the bytes of all.
	Depth time.Duration
	Quota int64
}

// Keeper is safe for concurrent use. A nil Keeper keeps nothing.
type Keeper struct {
	config  Config
	begun   chan *live.Service
	mu      sync.Mutex
	watched map[*live.Service]*channel
	problem string
}

type channel struct {
	askedAt time.Time
	bytes   int64
}

// New returns a keeper, which must be run.
func New(config Config) *Keeper {
	const maxChannels = 64

	return &Keeper{
		config:  config,
		begun:   make(chan *live.Service, maxChannels),
		watched: map[*live.Service]*channel{},
	}
}

// Depth returns how long a viewer can pause.
func (k *Keeper) Depth() time.Duration {
	if k == nil {
		return 0
	}

	return k.config.Depth
}

// Watch says that a player has asked for a service. It never waits for the disk.
func (k *Keeper) Watch(service *live.Service) {
	if k == nil {
		return
	}

	k.mu.Lock()
	defer k.mu.Unlock()

	if k.watched[service] == nil && len(k.watched) < cap(k.begun) {
		k.watched[service] = new(channel)
		k.begun <- service
	}

	if c := k.watched[service]; c != nil {
		c.askedAt = k.config.Clock.Now()
	}
}

// Problem says why the past is not being kept, or returns "".
func (k *Keeper) Problem() string {
	if k == nil {
		return ""
	}

	k.mu.Lock()
	defer k.mu.Unlock()

	return k.problem
}

// Run follows the channels that are watched until ctx ends, and leaves no file behind.
func (k *Keeper) Run(ctx context.Context) {
	left, _ := os.ReadDir(k.config.Dir) // there is none before the first viewer
	for _, file := range left {
		if strings.HasSuffix(file.Name(), tape.SpoolSuffix) {
			_ = os.Remove(filepath.Join(k.config.Dir, file.Name())) // writing will tell of any trouble
		}
	}

	var followers sync.WaitGroup
	defer followers.Wait()
	for {
		select {
		case <-ctx.Done():
			return
		case service := <-k.begun:
			followers.Go(func() { k.follow(ctx, service) })
		}
	}
}

func (k *Keeper) follow(ctx context.Context, service *live.Service) {
	var spool *tape.Spool
	restart := func() {
		service.SetPast(nil)
		if spool != nil {
			spool.Close()
		}

		spool = k.newSpool()
	}

	restart()
	defer restart()
	for k.isWatched(service) {
		w, changed := service.Peek()
		if spool.Length() > 0 && !spool.Continues(&w) {
			restart()
		}

		// All of a capture that had ended before anybody watched is in its window.
		if len(w.Periods) > 0 && (!w.Ended || spool.Length() > 0) {
			k.keep(service, spool, &w)
		}

		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-k.config.Clock.After(idleTime / 6):
		}
	}
}

func (k *Keeper) newSpool() *tape.Spool {
	chunkSize := min(max(k.config.Quota/chunksInQuota, minChunkSize), maxChunkSize)
	return tape.NewSpool(k.config.Dir, chunkSize, func(bytes int) error {
		// A little more is left, so that the pause gives way before a recording on the same disk has to.
		return disk.Room(k.config.Dir, int64(bytes)+chunkSize)
	})
}

// keep copies what is new. Where there is no room, the past gets shorter.
func (k *Keeper) keep(service *live.Service, spool *tape.Spool, w *live.Window) {
	err := spool.Copy(w, tape.Whole, 0)
	for (errors.Is(err, disk.ErrFull) || errors.Is(err, syscall.ENOSPC)) && spool.Shrink() {
		err = spool.Copy(w, tape.Whole, 0)
	}

	spool.Trim(k.config.Depth)
	for k.exceedsShare(service, spool.Bytes()) {
		if !spool.Shrink() {
			break
		}
	}

	k.setProblem(err)
	service.SetPast(&live.Past{Presentation: spool.Presentation(), Token: w.Token, Depth: k.config.Depth})
}

// isWatched forgets a service that is not.
func (k *Keeper) isWatched(service *live.Service) bool {
	k.mu.Lock()
	defer k.mu.Unlock()

	if k.config.Clock.Now().Sub(k.watched[service].askedAt) > idleTime {
		delete(k.watched, service)
	}

	return k.watched[service] != nil
}

// exceedsShare notes a channel's size, and reports whether all are over the quota and it has more than its part.
func (k *Keeper) exceedsShare(service *live.Service, bytes int64) bool {
	k.mu.Lock()
	defer k.mu.Unlock()

	k.watched[service].bytes = bytes
	var total int64
	for _, c := range k.watched {
		total += c.bytes
	}

	return total > k.config.Quota && bytes > k.config.Quota/int64(len(k.watched))
}

func (k *Keeper) setProblem(err error) {
	k.mu.Lock()
	defer k.mu.Unlock()

	if err == nil {
		k.problem = ""
	} else if k.problem == "" {
		k.problem = fmt.Sprintf("A pause lasts no longer than --timeshift, because nothing can be kept in %s: %v. "+
			"Check that its disk is there and has room.", k.config.Dir, err)
	}
}
