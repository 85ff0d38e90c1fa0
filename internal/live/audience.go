package live

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// watchTime is how long after the last request a service counts as watched, and its segments are cut into chunks.
const watchTime = 15 * time.Second

// audience knows who has lately asked for a service. Its service's lock guards it.
type audience struct {
	clock clock.Clock
	// watchedAt is when a viewer last asked, and watchedFrom when viewers began to.
	watchedAt, watchedFrom time.Time
	// playerChunksAt is when a player last asked for chunks, which it needs of all tracks.
	playerChunksAt time.Time
	// conversionChunksAt is when a conversion last asked for the chunks of each kind of track.
	conversionChunksAt map[media.Kind]time.Time
}

func (a *audience) isRecent(at time.Time) bool { return a.clock.Now().Sub(at) < watchTime }

func (a *audience) isWatching() bool { return a.isRecent(a.watchedAt) }

// watchedFor returns how long ago the present viewers began to ask.
func (a *audience) watchedFor() time.Duration { return a.clock.Now().Sub(a.watchedFrom) }

func (a *audience) noteViewer() {
	if !a.isWatching() {
		a.watchedFrom = a.clock.Now()
	}

	a.watchedAt = a.clock.Now()
}

func (a *audience) wantsChunks(kind media.Kind) bool {
	return a.isRecent(a.playerChunksAt) || a.isRecent(a.conversionChunksAt[kind])
}
