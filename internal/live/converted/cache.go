// Package converted holds what ffmpeg has made of segments, for all sources in one cache.
//
// A conversion of a segment in memory stays for as long as that segment does, and counts towards the budget of the
// live windows. A conversion of a segment on disk stays for a few minutes, within a budget of its own. The first
// conversion of a segment is the one that stays, because published bytes never change.
package converted

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media/chunk"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
)

// maxWait is how long a request waits for a conversion, or for its next chunk.
const maxWait = 12 * time.Second

// Cache is safe for concurrent use. It never calls a source while it holds its lock.
type Cache struct {
	clock clock.Clock
	// diskAccount returns the account for conversions of segments on disk, or nil for no limit.
	diskAccount func() *memory.Account
	windowBytes atomic.Int64

	mu      sync.Mutex
	byToken map[string]*presentation
}

// Track names the conversion of a run.
type Track struct {
	Run     playback.Run
	Variant string
}

func (t Track) key() playback.VariantRun {
	return playback.VariantRun{Run: t.Run.ID.Number, Variant: t.Variant}
}

// New returns an empty cache, which its owner must sweep.
func New(c clock.Clock, diskAccount func() *memory.Account) *Cache {
	return &Cache{clock: c, diskAccount: diskAccount, byToken: map[string]*presentation{}}
}

// WindowBytes returns the size of the conversions that count towards the live windows.
func (c *Cache) WindowBytes() int64 { return c.windowBytes.Load() }

// Segment returns the conversion of a segment, or nil.
func (c *Cache) Segment(t Track, time uint64) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()

	if p := c.byToken[t.Run.ID.Token]; p != nil && p.tracks[t.key()] != nil {
		return p.tracks[t.key()].segments[time]
	}

	return nil
}

// AwaitSegment waits a while for the conversion of a segment. It returns nil if none has come.
func (c *Cache) AwaitSegment(ctx context.Context, t Track, at uint64) []byte {
	var timeout <-chan time.Time
	for {
		_, changed := c.chunksNow(t, at)
		if data := c.Segment(t, at); data != nil || ctx.Err() != nil {
			return data
		}

		if timeout == nil {
			timeout = c.clock.After(maxWait)
		}

		select {
		case <-changed:
		case <-timeout:
			return c.Segment(t, at)
		case <-ctx.Done():
		}
	}
}

// Keep stores the conversion of a segment, unless the cache has one or the source no longer has the segment.
func (c *Cache) Keep(t Track, time uint64, data []byte) {
	where := tierOf(t.Run, time)
	if where == gone {
		return
	}

	c.mu.Lock()
	defer c.mu.Unlock()

	p := c.presentationOf(t.Run.ID.Token)
	own := p.trackFor(t)
	if !own.add(time, data) {
		return
	}

	if where == inMemory {
		at, _ := slices.BinarySearch(own.inWindow, time)
		own.inWindow = slices.Insert(own.inWindow, at, time)
		c.windowBytes.Add(int64(len(data)))
	} else {
		c.keepForDisk(p, own, time)
	}

	p.changed.Notify()
}

// AddChunk appends the nth chunk of a segment's conversion, if the cache has all chunks before it.
func (c *Cache) AddChunk(t Track, time uint64, n int, next chunk.Chunk) {
	c.mu.Lock()
	defer c.mu.Unlock()

	p := c.presentationOf(t.Run.ID.Token)
	own := p.trackFor(t)
	if own.addChunk(time, n, next) {
		own.chunkedAt = c.clock.Now()
		c.countChunks(own)
		p.changed.Notify()
	}
}

// Chunks returns the chunks of a segment's conversion from the nth on. With wait, it waits for the nth. It returns
// none when the conversion has no more.
func (c *Cache) Chunks(ctx context.Context, t Track, at uint64, n int, wait bool) []chunk.Chunk {
	var timeout <-chan time.Time
	for {
		// A conversion adds its last chunks before it is kept whole, so the chunks must be read second.
		isWhole := c.Segment(t, at) != nil
		chunks, changed := c.chunksNow(t, at)
		if len(chunks) > n || isWhole || !wait {
			return chunks[min(n, len(chunks)):]
		}

		var sourceChanged <-chan struct{}
		switch held := t.Run.At(at); {
		case c.Segment(t, at) != nil:
			continue
		case held.Arrival != nil:
			sourceChanged = held.Arrival.Changed
		case held.SegmentAt(at) == nil:
			return nil
		}

		if timeout == nil {
			timeout = c.clock.After(maxWait)
		}

		select {
		case <-changed:
		case <-sourceChanged:
		case <-timeout:
			wait = false
		case <-ctx.Done():
			return nil
		}
	}
}

// chunksNow returns the chunks that a segment's conversion has, and a channel that is closed when any has more.
func (c *Cache) chunksNow(t Track, time uint64) (chunks []chunk.Chunk, changed <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()

	p := c.presentationOf(t.Run.ID.Token)
	if own := p.tracks[t.key()]; own != nil {
		chunks = playback.ChunksAt(own.partials, time)
	}

	return chunks, p.changed.Next()
}

// Progress returns how far the conversions of the timeline with a token have come.
func (c *Cache) Progress(token string) playback.Conversions {
	c.mu.Lock()
	defer c.mu.Unlock()

	return c.presentationOf(token).progress()
}

// presentationOf returns the conversions of a timeline, and notes that they are in use.
func (c *Cache) presentationOf(token string) *presentation {
	p := c.byToken[token]
	if p == nil {
		p = &presentation{tracks: map[playback.VariantRun]*track{}}
		c.byToken[token] = p
	}

	p.usedAt = c.clock.Now()

	return p
}

// countChunks brings up to date what a track's chunks take. They are copies, and so count beside their segments.
func (c *Cache) countChunks(t *track) {
	size := playback.SizeOfChunks(t.partials)
	c.windowBytes.Add(int64(size - t.chunkBytes))
	t.chunkBytes = size
}
