package live

import (
	"cmp"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// This file is what a Feed does to a service.

// update takes a feed's description of the service. The first feed to describe a service owns it.
func (s *Service) update(feed *Feed, info *media.Service) {
	s.mu.Lock()
	defer s.mu.Unlock()

	l := &s.listing
	if feed.fallback {
		l.fallbackInfo = info
		return
	}

	if l.feed == nil || l.isRemoved() {
		l.feed = feed
		l.removedAt = time.Time{}
		s.lastSegmentAt = s.store.clock.Now()
	}

	if l.feed == feed {
		l.info = info
		l.save(s.store.db)
		s.changed.Notify()
	}
}

// remove takes the service off the list and reports true, unless another feed owns the service.
func (s *Service) remove(feed *Feed) bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	l := &s.listing
	if feed != nil && feed.fallback {
		l.fallbackInfo = nil
		return false
	}

	if l.feed != feed && l.feed != nil && !s.tuner.isDormant {
		return false
	}

	l.remove(s.store.db, s.store.clock.Now())
	s.changed.Notify()

	return true
}

// end makes the presentation static, if the feed owns the service.
func (s *Service) end(feed *Feed) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if s.listing.feed == feed {
		s.ended = true
		s.window.end()
		s.changed.Notify()
	}
}

// add puts a segment into the window, if the feed is the one to deliver it.
func (s *Service) add(feed *Feed, info *media.Service, segment *media.Segment) {
	s.mu.Lock()
	defer s.mu.Unlock()

	defer s.restartOnPanic()

	now := s.store.clock.Now()
	isFromTuner := feed == s.tuner.feed
	if isFromTuner != (s.tuner.feed != nil) || !s.arbiter.accepts(feed, segment, now) {
		return
	}

	ownerIsSilent := s.segmentLength == 0 || now.Sub(s.lastSegmentAt) >= takeoverTime+s.segmentLength
	if s.listing.feed != feed && !feed.fallback && !isFromTuner && ownerIsSilent {
		s.listing.feed = feed
		s.listing.info = info
		s.listing.removedAt = time.Time{}
	}

	segment.Size = len(segment.Data)
	if s.ended {
		s.ended = false
		s.window.restart()
	}

	s.lastSegmentAt = now
	if segment.Track.Kind != media.Text || s.segmentLength == 0 {
		s.segmentLength = segment.Length()
	}

	s.window.Grace = 0
	if s.listing.fallbackInfo != nil {
		s.window.Grace = fallbackGrace
	}

	s.window.Dropped = func(err error) { feed.noteDropped(info.ID, err) }
	s.window.add(segment, now)
	s.changed.Notify()
}

// restartOnPanic is deferred. A window that a panic has left half changed would cause the next panic, so the window is
// given up. The panic goes on to reception, which reports it.
func (s *Service) restartOnPanic() {
	if value := recover(); value != nil {
		s.window.abandon()
		panic(fault.NewCrash(value))
	}
}

// wantsChunks reports whether any track is to be cut while it arrives.
func (s *Service) wantsChunks() bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.viewers.wantsChunks(media.Audio) || s.viewers.wantsChunks(media.Video)
}

// addPartial takes what has arrived of a segment, from the feed that delivers its track. Before the window has begun,
// any feed may deliver.
func (s *Service) addPartial(feed *Feed, arrived *media.Partial) {
	s.mu.Lock()
	defer s.mu.Unlock()

	delivering := cmp.Or(s.arbiter.tracks[arrived.Track.ID].feed, s.tuner.feed)
	mayDeliver := delivering == feed || (delivering == nil && !s.window.hasBegun())
	if mayDeliver && s.viewers.wantsChunks(arrived.Track.Kind) && s.window.addPartial(arrived, s.store.clock.Now()) {
		s.changed.Notify()
	}
}
