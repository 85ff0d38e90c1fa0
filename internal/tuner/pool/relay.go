package pool

import (
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// maxOverlap is the most by which two tuners on one channel are taken to differ. More is a jump of the timestamps.
	maxOverlap = 5 * time.Second
	// maxRelayTracks keeps a stream whose tracks change all the time from growing the relay.
	maxRelayTracks = 64
)

// relay joins the receptions that carry one device stream in turn. While the stream moves, two of them deliver it, and
// the relay passes on each segment once. It is safe for concurrent use.
type relay struct {
	mu sync.Mutex
	// runner is the reception whose segments count, and next the one that is to take over.
	runner, next *reception
	hasVideo     bool
	// ends holds where each track's last segment ended, and covered the same for the runner's predecessor.
	ends, covered map[string]time.Duration
}

func newRelay(runner *reception) *relay {
	return &relay{runner: runner, ends: map[string]time.Duration{}}
}

func (r *relay) handTo(next *reception) {
	r.mu.Lock()
	defer r.mu.Unlock()

	r.next = next
}

// pass gives a reception's segment to add, unless another reception has delivered it or is to. It reports whether the
// reception is the runner. A successor takes over at its first picture, where all its tracks begin.
func (r *relay) pass(from *reception, segment *media.Segment, add func(*media.Segment)) (isRunner bool) {
	r.mu.Lock()
	defer r.mu.Unlock()

	isVideo := segment.Track.Kind == media.Video
	if from == r.next && (isVideo || !r.hasVideo || r.runner.ctx.Err() != nil) {
		r.runner = from
		r.next = nil
		r.covered = r.ends
		r.ends = map[string]time.Duration{}
	}

	if from != r.runner {
		return false
	}

	end, wasDelivered := r.covered[segment.Track.ID]
	overlap := end - segment.Position() - segment.Length()/2
	if wasDelivered && overlap > 0 && overlap < maxOverlap {
		return true
	}

	if len(r.ends) >= maxRelayTracks {
		clear(r.ends)
	}

	delete(r.covered, segment.Track.ID)
	r.hasVideo = r.hasVideo || isVideo
	r.ends[segment.Track.ID] = segment.Position() + segment.Length()
	add(segment)

	return true
}
