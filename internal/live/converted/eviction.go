package converted

import (
	"maps"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

const (
	// The conversions of one timeline's segments on disk are kept within so many bytes, for so long.
	maxDiskBytes = 24 << 20
	diskTime     = 3 * time.Minute
	// chunkTime is how long a track's chunks outlive its conversion.
	chunkTime = 15 * time.Second
	// idleTime is longer than any reader waits on a timeline that has no conversion yet.
	idleTime = time.Minute
)

// tier is where a source has a segment.
type tier int

const (
	gone tier = iota
	inMemory
	onDisk
)

func tierOf(run playback.Run, time uint64) tier {
	held := run.At(time)
	switch segment := held.SegmentAt(time); {
	case segment == nil:
		return gone
	case segment.Stored == nil && segment.Data != nil:
		return inMemory
	}

	// A gap without data is in no memory either, and a recording would never let go of it.
	return onDisk
}

// diskConversion is the conversion of a segment that is on disk.
type diskConversion struct {
	track   *track
	time    uint64
	expires time.Time
}

// keepForDisk charges a track's segment to the disk's budget, and makes room by dropping the oldest. Each timeline
// keeps the few segments that a player needs to start.
func (c *Cache) keepForDisk(p *presentation, t *track, time uint64) {
	account := c.diskAccount()
	account.Add(len(t.segments[time]))
	p.diskBytes += len(t.segments[time])
	p.ofDisk = append(p.ofDisk, diskConversion{track: t, time: time, expires: c.clock.Now().Add(diskTime)})

	for len(p.ofDisk) > timeline.MinSlots && p.diskBytes > maxDiskBytes {
		c.dropOldestOfDisk(p)
	}

	for account.Used() > account.Limit() {
		oldest := c.withOldestOfDisk()
		if oldest == nil {
			return
		}

		c.dropOldestOfDisk(oldest)
	}
}

// withOldestOfDisk returns the timeline that has the oldest conversion to spare, or nil.
func (c *Cache) withOldestOfDisk() (oldest *presentation) {
	for _, p := range c.byToken {
		canSpare := len(p.ofDisk) > timeline.MinSlots
		if canSpare && (oldest == nil || p.ofDisk[0].expires.Before(oldest.ofDisk[0].expires)) {
			oldest = p
		}
	}

	return oldest
}

func (c *Cache) dropOldestOfDisk(p *presentation) {
	oldest := p.ofDisk[0]
	size := len(oldest.track.segments[oldest.time])
	delete(oldest.track.segments, oldest.time)

	c.diskAccount().Add(-size)
	p.diskBytes -= size
	p.ofDisk[0] = diskConversion{}
	p.ofDisk = p.ofDisk[1:]
}

// Sweep frees the conversions whose segments have gone, and those that have expired.
func (c *Cache) Sweep() {
	for _, oldest := range c.dropExpired() {
		for isLeft := true; isLeft; {
			isLeft = c.followSource(&oldest)
		}
	}
}

// oldestInWindow is the first conversion of a track that counts towards the live windows.
type oldestInWindow struct {
	presentation *presentation
	track        *track
	run          playback.Run
	time         uint64
}

// dropExpired returns what is left to be checked against the sources.
func (c *Cache) dropExpired() (toCheck []oldestInWindow) {
	c.mu.Lock()
	defer c.mu.Unlock()

	now := c.clock.Now()
	for token, p := range c.byToken {
		for len(p.ofDisk) > 0 && now.After(p.ofDisk[0].expires) {
			c.dropOldestOfDisk(p)
		}

		for _, t := range p.tracks {
			if now.Sub(t.chunkedAt) > chunkTime {
				t.partials = nil
				c.countChunks(t)
			}

			if len(t.inWindow) > 0 {
				toCheck = append(toCheck, oldestInWindow{presentation: p, track: t, run: t.run, time: t.inWindow[0]})
			}
		}

		maps.DeleteFunc(p.tracks, func(_ playback.VariantRun, t *track) bool {
			return len(t.segments) == 0 && len(t.partials) == 0
		})
		if len(p.tracks) == 0 && now.Sub(p.usedAt) > idleTime {
			delete(c.byToken, token)
		}
	}

	return toCheck
}

// followSource takes a conversion out of the windows' budget if its segment has left memory. It then moves oldest on
// to the track's next conversion, and reports whether there is one. Segments leave a window in order.
func (c *Cache) followSource(oldest *oldestInWindow) (hasNext bool) {
	where := tierOf(oldest.run, oldest.time)
	if where == inMemory {
		return false
	}

	c.mu.Lock()
	defer c.mu.Unlock()

	t := oldest.track
	if len(t.inWindow) == 0 || t.inWindow[0] != oldest.time {
		return false // another goroutine is sweeping, or an earlier segment has just been converted
	}

	t.inWindow = t.inWindow[1:]
	c.windowBytes.Add(-int64(len(t.segments[oldest.time])))
	if where == onDisk {
		c.keepForDisk(oldest.presentation, t, oldest.time)
	} else {
		delete(t.segments, oldest.time)
	}

	if len(t.inWindow) > 0 {
		oldest.time = t.inWindow[0]
	}

	return len(t.inWindow) > 0
}
