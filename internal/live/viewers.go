package live

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// watchTime is how long after the last request a service counts as watched, and its segments are cut into chunks.
const watchTime = 15 * time.Second

// viewers knows who has lately asked for a service. Its service's lock guards it.
type viewers struct {
	clock clock.Clock
	// watchedAt is when a viewer last asked, and watchedFrom when viewers began to.
	watchedAt, watchedFrom time.Time
	// playerChunksAt is when a player last asked for chunks, which it needs of all tracks.
	playerChunksAt time.Time
	// conversionChunksAt is when a conversion last asked for the chunks of each kind of track.
	conversionChunksAt map[media.Kind]time.Time
}

func (v *viewers) isRecent(at time.Time) bool { return v.clock.Now().Sub(at) < watchTime }

func (v *viewers) isWatching() bool { return v.isRecent(v.watchedAt) }

// watchedFor returns how long ago the present viewers began to ask.
func (v *viewers) watchedFor() time.Duration { return v.clock.Now().Sub(v.watchedFrom) }

func (v *viewers) noteViewer() {
	if !v.isWatching() {
		v.watchedFrom = v.clock.Now()
	}

	v.watchedAt = v.clock.Now()
}

func (v *viewers) wantsChunks(kind media.Kind) bool {
	return v.isRecent(v.playerChunksAt) || v.isRecent(v.conversionChunksAt[kind])
}
