package live

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	// silenceTime is how long a service may go without a segment, beyond their own length.
	silenceTime = 10 * time.Second
)

// Service is one service and its live window.
type Service struct {
	store *Store
	bytes atomic.Int64
	// chunkBytes is the part of those that is in chunks.
	chunkBytes int

	mu sync.Mutex
	// feed is the input that describes the service. It is nil while the service is only remembered from an
	// earlier run.
	feed    *Feed
	stored  storedChannel
	info    *media.Service
	window  *window
	ended   bool
	dormant bool
	source  otherSource
	// tunerProblem is why the service's tuner delivers nothing, or "".
	tunerProblem string
	// fallbackInfo is the fallback feed's description of the service, if any.
	fallbackInfo         *media.Service
	watched, watchedFrom time.Time
	// watchedInLowLatency is when a player last asked for low latency.
	watchedInLowLatency time.Time
	// soundWanted and pictureWanted are when a conversion last asked for those in chunks.
	soundWanted, pictureWanted time.Time
	// variants holds the conversions of each segment that is held, by their names.
	variants map[variantKey]map[string][]byte
	// trackFeeds holds the feed that delivers each track, by track id.
	trackFeeds map[string]trackFeed
	// generations holds the latest generation that each feed has sent. A change in one advances generation.
	generations map[*Feed]int
	generation  int
	// removed is when the SLT dropped the service, or zero.
	removed time.Time
	// lastSegmentAt is when a segment last arrived, or else when the service appeared.
	lastSegmentAt time.Time
	// segmentLength is the duration of the last segment.
	segmentLength time.Duration
	retired       []retiredSegment
	changed       chan struct{} // nil while nobody waits

	// past is nil while nothing of the service is on disk. For a playback it is all there is.
	past             *Past
	isPlayback       bool
	pastVariants     []pastVariant
	pastVariantBytes int
}

// Snapshot describes a service at one moment.
type Snapshot struct {
	*media.Service
	// Input is the name of the input that delivers the service, or "" if none has.
	Input string
	// Now is the time by that input's clock.
	Now    time.Time
	State  media.State
	Tracks []timeline.Stats
}

func newService(store *Store) *Service {
	s := &Service{
		store:         store,
		window:        newWindow(timeline.Timeline{}),
		lastSegmentAt: store.clock.Now(),
		trackFeeds:    map[string]trackFeed{},
		generations:   map[*Feed]int{},
		variants:      map[variantKey]map[string][]byte{},
	}

	s.window.Listed = s.listed

	return s
}

// Snapshot describes the service, or returns false if the SLT has dropped it.
func (s *Service) Snapshot() (Snapshot, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()

	snapshot := Snapshot{
		Service: s.withTuner(s.infoWithFallback()),
		Now:     s.inputTime(),
		State:   s.state(),
		Tracks:  s.window.Tracks(),
	}

	if feed := cmp.Or(s.source.feed, s.feed); feed != nil {
		snapshot.Input = feed.name
	}

	return snapshot, s.removed.IsZero()
}

func (s *Service) inputTime() time.Time {
	if s.feed == nil {
		return s.store.clock.Now()
	}

	return s.feed.now()
}

// state derives the service's state from its signaling and from how lately segments have arrived.
func (s *Service) state() media.State {
	begun := s.window.segments > 0
	fresh := !s.ended && s.store.clock.Now().Sub(s.lastSegmentAt) < silenceTime+s.segmentLength
	obstacle := s.withTuner(s.info).Obstacle()
	switch {
	case obstacle == media.StateUnverified:
		return obstacle
	case obstacle == media.StateEncrypted || s.window.IsEncrypted():
		return media.StateEncrypted
	case s.dormant && obstacle == media.StateSilent:
		return media.StateIdle
	case begun && s.ended:
		return media.StateEnded
	case begun && fresh:
		return media.StateLive
	case obstacle == media.StateBroadband && s.fallbackInfo != nil && s.fallbackInfo.Stage == media.StageBroadband:
		return s.broadbandState(s.store.clock.Now())
	case fresh && (obstacle == media.StateSilent || obstacle == media.StateNoMPD):
		return media.StateTuning
	}

	return obstacle
}

// update takes a feed's description of the service. The first feed to describe it owns it.
func (s *Service) update(feed *Feed, info *media.Service) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if feed.fallback {
		s.fallbackInfo = info
		return
	}

	if s.feed == nil || !s.removed.IsZero() {
		s.feed = feed
		s.removed = time.Time{}
		s.lastSegmentAt = s.store.clock.Now()
	}

	if s.feed == feed {
		s.info = info
		s.save()
		s.notify()
	}
}

// remove takes the service off the list and reports true, unless another feed owns it.
func (s *Service) remove(feed *Feed) bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	if feed != nil && feed.fallback {
		s.fallbackInfo = nil
		return false
	}

	if s.feed != feed && s.feed != nil && !s.dormant {
		return false
	}

	s.removed = s.store.clock.Now()
	s.stored = storedChannel{}
	if s.store.db != nil {
		s.store.db.Delete(store.TableChannels, s.info.ID.String())
	}

	s.notify()
	return true
}

// end turns the window into a recording, if the feed owns the service.
func (s *Service) end(feed *Feed) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.feed == feed {
		s.ended = true
		s.changeWindow(s.window.End)
		s.closeOpening()
		s.notify()
	}
}

// add puts a segment into the window, and drops what has become too old.
func (s *Service) add(feed *Feed, info *media.Service, segment *media.Segment) {
	s.mu.Lock()
	defer s.mu.Unlock()

	defer s.restartOnPanic()

	now := s.store.clock.Now()
	isFromSource := feed == s.source.feed
	if isFromSource != (s.source.feed != nil) || !s.accepts(feed, segment, now) {
		return
	}

	if s.feed != feed &&
		!feed.fallback && !isFromSource &&
		(s.segmentLength == 0 || now.Sub(s.lastSegmentAt) >= takeoverTime+s.segmentLength) {
		s.feed = feed
		s.info = info
		s.removed = time.Time{}
	}

	segment.Size = len(segment.Data)
	if s.ended {
		s.ended = false
		s.restart()
	}

	s.lastSegmentAt = now
	if segment.Track.Kind != media.Text || s.segmentLength == 0 {
		s.segmentLength = segment.Length()
	}

	s.window.Grace = 0
	if s.fallbackInfo != nil {
		s.window.Grace = fallbackGrace
	}

	s.window.Dropped = func(err error) { feed.noteDropped(info.ID, err) }
	s.changeWindow(func() {
		s.window.add(segment, now)
		s.followOpening(segment)
		s.window.Trim(s.store.depth, s.retire)
		for s.window.segments > maxSegments {
			s.window.DropOldest(s.retire)
		}
	})

	s.notify()
}

// restartOnPanic is deferred. A window that a panic has left half changed would cause the next, so it is
// given up. The panic goes on to reception, which reports it.
func (s *Service) restartOnPanic() {
	value := recover()
	if value == nil {
		return
	}

	s.retired = nil
	clear(s.variants)
	s.addBytes(-int(s.bytes.Load()))
	s.chunkBytes = 0
	s.window = newWindow(s.window.Successor())
	s.window.Listed = s.listed

	panic(fault.NewCrash(value))
}

// changeWindow makes a change to the window, and accounts for the segments that wait in it.
func (s *Service) changeWindow(change func()) {
	before := s.window.Waiting()
	change()
	s.addBytes(s.window.Waiting() - before)
}

// listed accounts for a segment that has got its place, and cuts it into chunks if a player wants those.
func (s *Service) listed(key timeline.Key, entry *timeline.Entry) {
	s.window.segments++
	s.addBytes(entry.Segment.Size)
	if s.wantsChunks(entry.Segment.Track.Kind) && !entry.IsGap {
		s.window.finishGrowth(key, entry.Segment)
		s.countChunks()
	}
}

// SetDormant says whether the service lacks a tuner. Its window does not outlive one.
func (s *Service) SetDormant(dormant bool) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.dormant != dormant {
		s.dormant = dormant
		s.startOver()
	}
}

// startOver forgets all that has been received, so that the service is tuning again.
func (s *Service) startOver() {
	s.lastSegmentAt = s.store.clock.Now()
	s.segmentLength = 0
	s.source.reception = nil
	clear(s.trackFeeds)
	s.restart()
	s.notify()
}

// notify wakes the requests that are waiting for a change.
func (s *Service) notify() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

func (s *Service) addBytes(bytes int) {
	s.bytes.Add(int64(bytes))
	s.store.bytes.Add(int64(bytes))
}
