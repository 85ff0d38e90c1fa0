package live

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

const (
	// Conversions of the past are kept within so many bytes, for so long.
	maxPastVariantBytes = 24 << 20
	pastVariantTime     = 3 * time.Minute
)

// Past is the part of a timeline that is on disk.
type Past struct {
	timeline.Presentation
	Token string
	// Depth is how long it may become.
	Depth time.Duration
	// Anchor is that of a recording which is still being made.
	Anchor time.Time
}

// pastVariant is a conversion of a segment that has left the window.
type pastVariant struct {
	key     variantKey
	variant string
	data    []byte
	until   time.Time
}

// NewPlayback returns a service that is on no list and has only a past: that of a recording. Its owner must sweep it.
func (s *Store) NewPlayback(info *media.Service, past *Past) *Service {
	service := newService(s)
	service.info = info
	service.isPlayback = true
	service.window.token = past.Token
	service.past = past
	return service
}

// SetPast says what is on disk of the service, or with nil that nothing is.
func (s *Service) SetPast(past *Past) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.past = past
	if s.isPlayback {
		s.notify()
	}
}

// KeepWatched has the service count as watched, for what follows it without asking for its window.
func (s *Service) KeepWatched() {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.noteWatched(s.store.clock.Now())
}

// PeekWithPast is Peek with the past in front of the window.
func (s *Service) PeekWithPast() (Window, <-chan struct{}) {
	w, changed := s.Peek()
	return w.withPast(), changed
}

// withPast joins the two parts. That takes time, and so is done outside the service's lock.
func (w Window) withPast() Window {
	if w.past != nil && w.past.Token == w.Token {
		w.Presentation = w.After(&w.past.Presentation)
		w.Depth = max(w.Depth, w.past.Depth)
		w.BeganHastily = len(w.Periods) > 0 && w.hastySlot == w.Periods[0].Slots[0].Number
	}

	return w
}

func (s *Service) playbackWindow() Window {
	return Window{
		Presentation: s.past.Presentation,
		Token:        s.past.Token,
		Anchor:       s.past.Anchor,
		FirstAnchor:  s.past.Anchor,
		Updated:      s.past.Anchor.Add(s.past.End),
		Depth:        s.past.Depth,
		Changed:      s.nextChange(),
	}
}

// pastStream returns a run as far as it is on disk, or nil.
func (s *Service) pastStream(token string, run int) *timeline.Stream {
	if s.past == nil || s.past.Token != token {
		return nil
	}

	_, stream := s.past.StreamOf(run)
	return stream
}

// findInPast returns a segment without its data, or nil.
func (s *Service) findInPast(token string, key timeline.Key) *media.Segment {
	if stream := s.pastStream(token, key.Run); stream != nil {
		if entries := timeline.Overlapping(stream.WithGaps, key.Time, key.Time+1); len(entries) == 1 &&
			entries[0].Time == key.Time {
			return entries[0].Segment
		}
	}

	return nil
}

// SizeOnDisk returns how much memory it takes to read a segment, which is none for one in the window.
func (r Run) SizeOnDisk(time uint64) int {
	r.Service.mu.Lock()
	defer r.Service.mu.Unlock()

	key := r.keyOf(time)
	if segment := r.Service.findInPast(r.Token, key.Key); segment != nil && !r.Service.holds(key) {
		return segment.Size
	}

	return 0
}

func (s *Service) pastVariant(key variantKey, variant string) []byte {
	for _, v := range s.pastVariants {
		if v.key == key && v.variant == variant {
			return v.data
		}
	}

	return nil
}

// keepPastVariant keeps a conversion for a while, in the place of the oldest if need be.
func (s *Service) keepPastVariant(key variantKey, variant string, data []byte) {
	if s.findInPast(key.token, key.Key) == nil || s.pastVariant(key, variant) != nil {
		return
	}

	until := s.store.clock.Now().Add(pastVariantTime)
	s.pastVariants = append(s.pastVariants, pastVariant{key: key, variant: variant, data: data, until: until})
	s.pastVariantBytes += len(data)
	account := s.store.Memory.Account(memory.PastConversions)
	account.Add(len(data))
	s.dropPastVariants(func(*pastVariant) bool {
		isOver := s.pastVariantBytes > maxPastVariantBytes || account.Used() > account.Limit()
		return isOver && len(s.pastVariants) > timeline.MinSlots
	})
	s.notify()
}

// dropPastVariants drops the oldest for as long as a function says so.
func (s *Service) dropPastVariants(drops func(*pastVariant) bool) {
	for len(s.pastVariants) > 0 && drops(&s.pastVariants[0]) {
		size := len(s.pastVariants[0].data)
		s.pastVariantBytes -= size
		s.store.Memory.Account(memory.PastConversions).Add(-size)
		s.pastVariants[0] = pastVariant{}
		s.pastVariants = s.pastVariants[1:]
	}
}

// SweepPlayback frees the old conversions of a recording or, if it is being closed, all.
func (s *Service) SweepPlayback(isClosing bool) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.sweepPastVariants(isClosing)
}

func (s *Service) sweepPastVariants(all bool) {
	now := s.store.clock.Now()
	s.dropPastVariants(func(v *pastVariant) bool { return all || now.After(v.until) })
}
