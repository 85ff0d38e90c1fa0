package timeline

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	// A track's queue holds at most this much.
	maxQueued      = 512
	maxQueuedBytes = 128 << 20
	// recentSegments is how many segments back an exact repeat is known for one.
	recentSegments = 16
)

// The reasons for which a segment is dropped.
var (
	errMisstamped = errors.New("its timestamps contradict those around it")
	errLate       = errors.New("its time has already been published")
	errStray      = errors.New("its timestamps fit no other track's")
	errTooMany    = errors.New("too many segments are waiting for their place")
)

// Stats sums up all that a track has delivered.
type Stats struct {
	Track    *media.Track // as last configured
	Segments int
	Samples  int
	Bytes    int64
	Duration time.Duration
	Missing  time.Duration // in holes
}

// Bitrate returns the average, in bits per second.
func (s Stats) Bitrate() int {
	if s.Duration <= 0 {
		return 0
	}

	return int(float64(s.Bytes) * 8 / s.Duration.Seconds())
}

// count adds a segment to the sums, or with a sign of -1 takes it off again.
func (s *Stats) count(segment *media.Segment, sign int) {
	s.Segments += sign
	s.Samples += sign * segment.Samples
	s.Bytes += int64(sign * segment.Size)
	s.Duration += time.Duration(sign) * segment.Length()
}

// track is what the timeline knows of one of the station's tracks.
type track struct {
	media.TrackRef
	queue       []*arrival
	queuedBytes int
	recent      []fingerprint
	heldRuns    int
	numbered    int
	stats       Stats

	// last is the latest segment that was listed, without its data. It lies in lastEpoch and lastPeriod.
	last       *media.Segment
	lastEpoch  *epoch
	lastPeriod int
	// isRegular is true once a segment has continued another. Sparse captions do not, and come at any time.
	isRegular bool
	// usualGap is the gap that each segment leaves to the next, where a sender makes a habit of one.
	usualGap time.Duration

	// delay is how much longer than the leading track's its segments take to arrive.
	delay time.Duration
	// hasLikelyDelay is true if that was first taken from another track of its kind.
	hasLikelyDelay bool
	// unsteadiness is by how much that time has lately varied.
	unsteadiness time.Duration
	// lateness is how long after a slot its segment for that slot has lately come.
	lateness time.Duration
	// offset is added to its Positions if it has a clock of its own. It is 0 for any sound station.
	offset time.Duration
	// refused is its latest segment, without the data, if the present Period could not take that.
	refused *refusal
	// adoptedFrom is the start of the epoch in which the track was last placed by its arrival. The track never returns
	// to an earlier epoch.
	adoptedFrom time.Duration
	// heardAt is when it last delivered, by the timeline's clock.
	heardAt time.Duration
	// absent is true from when the timeline stops waiting for the track until the track delivers again.
	absent bool
}

// refusal says what a track's run in the next Period must be like.
type refusal struct {
	like   *media.Segment
	offset time.Duration
	epoch  *epoch
}

// arrival is a segment in its track's queue.
type arrival struct {
	*media.Segment
	since    time.Duration // by the timeline's clock
	isRepeat bool
	// isSeconded is true once another track has made the same jump.
	isSeconded bool
	// listedIn is set once the segment has a place. A segment that reaches beyond the horizon stays queued, because the
	// next Period may need that segment too.
	listedIn *run
}

// fingerprint tells a repeat from other content without reading all of it.
type fingerprint struct {
	time    uint64
	tailSum uint32
}

func (tr *track) enqueue(s *media.Segment, now time.Duration) {
	const tailSize = 4096

	own := fingerprint{time: s.Time, tailSum: crc32.ChecksumIEEE(s.Data[max(0, len(s.Data)-tailSize):])}
	tr.queue = append(tr.queue, &arrival{Segment: s, since: now, isRepeat: slices.Contains(tr.recent, own)})
	tr.queuedBytes += s.Size
	tr.recent = append(tr.recent[max(0, len(tr.recent)-recentSegments):], own)
	tr.heardAt = now
	tr.absent = false

	tr.stats.Track = s.Track
	tr.stats.count(s, 1)
}

// inherit gives a new track what has been learnt of the latest of its kind, since a station's encoders are alike.
func (t *Timeline) inherit(tr *track) {
	for _, other := range t.tracks {
		isTypical := other.last != nil && (other.mayLead() || (other.Kind == media.Text && other.isRegular))
		if other.Kind == tr.Kind && isTypical {
			tr.isRegular = other.isRegular
			tr.delay = other.delay
			tr.unsteadiness = other.unsteadiness
			tr.lateness = other.lateness
			tr.hasLikelyDelay = true
		}
	}
}

func (tr *track) isOverfull() bool {
	return len(tr.queue) > maxQueued || tr.queuedBytes > maxQueuedBytes
}

// dequeue takes the nth segment out of the queue.
func (tr *track) dequeue(n int) {
	if a := tr.queue[n]; a.listedIn == nil {
		tr.queuedBytes -= a.Size
	}

	tr.queue = slices.Delete(tr.queue, n, n+1)
}

// drop takes the nth segment out of a track's queue, and counts it unless it has been listed.
func (t *Timeline) drop(tr *track, n int, reason error) {
	a := tr.queue[n]
	tr.dequeue(n)
	if a.listedIn != nil {
		return
	}

	tr.stats.count(a.Segment, -1)
	if t.Dropped != nil && !a.isRepeat {
		t.Dropped(fmt.Errorf("track %q: the segment at %v is dropped: %w", tr.ID, a.Position(), reason))
	}
}

// noteListed makes a segment the track's latest, and learns from it how steadily the track arrives.
func (tr *track) noteListed(a *arrival, r *run) {
	if a.listedIn == nil {
		tr.queuedBytes -= a.Size
		tr.isRegular = tr.isRegular || tr.continues(a.Segment)
	}

	a.listedIn = r
	if tr.continues(a.Segment) && r.period.epoch == tr.lastEpoch && !a.Salvaged && !tr.last.Salvaged {
		tr.unsteadiness = max(fade(tr.unsteadiness), min((lag(a.Segment)-lag(tr.last)).Abs(), maxUnsteadiness))
	}

	tr.refused = nil
	tr.last = withoutData(a.Segment)
	tr.lastEpoch = r.period.epoch
	tr.lastPeriod = r.period.id
}

// withoutData returns a description of a segment that does not keep its bytes alive.
func withoutData(s *media.Segment) *media.Segment {
	summary := *s
	summary.Data = nil

	return &summary
}

// continues reports whether a segment begins where the track's latest ended.
func (tr *track) continues(s *media.Segment) bool {
	return tr.last != nil && tr.last.Generation == s.Generation && gapBetween(tr.last, s).Abs() <= jitter
}

// mayLead reports whether a track can make slots. Captions may be sparse, and a staggercast is sent ahead.
func (tr *track) mayLead() bool {
	return tr.Kind != media.Text && (tr.stats.Track == nil || !tr.stats.Track.IsStaggercast())
}

// fade shrinks a remembered extreme a little, once for each segment.
func fade(d time.Duration) time.Duration { return d - d/8 }
