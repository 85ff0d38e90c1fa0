// Package timeshift keeps each channel that is watched on disk, so that viewers can pause and rewind.
package timeshift

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/record/segmentlog"
)

const (
	// idleTime is how long after the last request a channel's buffer is kept.
	idleTime    = time.Minute
	maxChannels = 64
)

// Config is what the buffers work with.
type Config struct {
	Clock clock.Clock
	Dir   string
	// Depth is how much of a channel is kept, and Quota bounds the bytes of all channels.
	Depth time.Duration
	Quota int64
}

// Buffers holds a time-shift buffer for each channel that is watched, and shares the quota among them. It is safe for
// concurrent use. A nil Buffers keeps nothing.
type Buffers struct {
	config Config
	begun  chan *channel

	mu sync.Mutex
	// channels holds the channels by their live windows.
	channels map[playback.Source]*channel
	problem  string
}

type channel struct {
	*buffer
	askedAt time.Time
	bytes   int64
}

// New returns an empty set of buffers, which must be run.
func New(config Config) *Buffers {
	return &Buffers{
		config:   config,
		begun:    make(chan *channel, maxChannels),
		channels: map[playback.Source]*channel{},
	}
}

// Depth returns how long a viewer can pause.
func (b *Buffers) Depth() time.Duration {
	if b == nil {
		return 0
	}

	return b.config.Depth
}

// Keep says that a player which can pause has asked for a live window. It never waits for the disk.
func (b *Buffers) Keep(live playback.Source) {
	if b == nil {
		return
	}

	b.mu.Lock()
	defer b.mu.Unlock()

	if b.channels[live] == nil && len(b.channels) < maxChannels {
		b.channels[live] = &channel{buffer: newBuffer(live, b.config.Depth)}
		b.begun <- b.channels[live]
	}

	if c := b.channels[live]; c != nil {
		c.askedAt = b.config.Clock.Now()
	}
}

// Source returns a live window's buffer for a player that follows the timeline with a token, which is "" for a new
// player. For a channel without a buffer, it returns the live window.
func (b *Buffers) Source(live playback.Source, token string) playback.Source {
	if b == nil {
		return live
	}

	b.mu.Lock()
	defer b.mu.Unlock()

	if c := b.channels[live]; c != nil {
		return source{buffer: c.buffer, token: token}
	}

	return live
}

// Problem says why nothing can be kept, or returns "".
func (b *Buffers) Problem() string {
	if b == nil {
		return ""
	}

	b.mu.Lock()
	defer b.mu.Unlock()

	return b.problem
}

// Run writes the channels that are watched until ctx ends, and leaves no file behind.
func (b *Buffers) Run(ctx context.Context) {
	left, _ := os.ReadDir(b.config.Dir) // the folder does not exist before the first viewer
	for _, file := range left {
		if strings.HasSuffix(file.Name(), segmentlog.SpoolSuffix) {
			_ = os.Remove(filepath.Join(b.config.Dir, file.Name())) // writing will tell of any trouble
		}
	}

	var writers sync.WaitGroup
	defer writers.Wait()
	for {
		select {
		case <-ctx.Done():
			return
		case c := <-b.begun:
			writers.Go(func() { b.write(ctx, c) })
		}
	}
}

// write follows a channel for as long as players ask for it.
func (b *Buffers) write(ctx context.Context, c *channel) {
	wr := &writer{
		buffer:       c.buffer,
		config:       &b.config,
		exceedsShare: func(bytes int64) bool { return b.exceedsShare(c, bytes) },
		report:       b.setProblem,
	}
	defer wr.close()

	for b.isWatched(c) {
		select {
		case <-ctx.Done():
			return
		case <-wr.step():
		case <-b.config.Clock.After(idleTime / 6):
		}
	}
}

// isWatched reports whether a player has lately asked for a channel, and forgets the channel if none has.
func (b *Buffers) isWatched(c *channel) bool {
	b.mu.Lock()
	defer b.mu.Unlock()

	isWatched := b.config.Clock.Now().Sub(c.askedAt) <= idleTime
	if !isWatched {
		delete(b.channels, c.live)
	}

	// Only a write can tell whether the disk is well again, and none is to come.
	if len(b.channels) == 0 {
		b.problem = ""
	}

	return isWatched
}

// exceedsShare notes a channel's size. It reports whether all channels are over the quota and this one has more than
// an equal part of it.
func (b *Buffers) exceedsShare(c *channel, bytes int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()

	c.bytes = bytes
	var total int64
	for _, other := range b.channels {
		total += other.bytes
	}

	return total > b.config.Quota && bytes > b.config.Quota/int64(len(b.channels))
}

func (b *Buffers) setProblem(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()

	if err == nil {
		b.problem = ""
	} else if b.problem == "" {
		b.problem = fmt.Sprintf("A pause lasts no longer than --timeshift, because nothing can be kept in %s: %v. "+
			"Check that its disk is there and has room.", b.config.Dir, err)
	}
}
