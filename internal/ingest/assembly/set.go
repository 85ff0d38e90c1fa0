// Package assembly puts delivery objects together from pieces that come in any
// order, repeated or not at all. Each byte is copied once, into the buffer that
// is handed on.
package assembly

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// MaxObjectSize is the size of the largest object that is assembled.
const MaxObjectSize = 64 << 20

const (
	maxSetBytes   = 128 << 20
	maxTotalBytes = 256 << 20

	maxObjects = 1024
	maxRanges  = 1 << 14
	// repeatRetention is how long a whole object is kept to recognise its repeats.
	repeatRetention = 10 * time.Second
	// minRound is the least that a carousel's round takes. Pieces that come closer together are only out of order.
	minRound = 200 * time.Millisecond
	// An object is quiet after some of its usual pauses, within these bounds.
	minQuiet = 300 * time.Millisecond
	maxQuiet = 3 * time.Second
)

// LargeSize is the size beyond which a whole object may be kept only briefly.
const LargeSize = 256 << 10

// ErrLimit reports a piece that was refused to bound memory.
var ErrLimit = errors.New("over the limit")

// Set holds the objects of one flow.
type Set[K comparable] struct {
	budget    *Budget
	abandoned func(K, *Object)
	objects   map[K]*Object
	bytes     int
	latest    *Object
	// LargeRetention, if set, is how long a whole object over LargeSize is kept, in place of repeatRetention.
	LargeRetention time.Duration
	// MayEnd, if set, says whether an object without a length is whole with some data, once the sender has closed
	// it. Senders may do that some packets early (RFC 5651 §5.1). isQuiet says that none has come for a while.
	MayEnd func(data []byte, isQuiet bool) bool
	// lastSize is the size of the last whole object: a guess at the next one's.
	lastSize int
}

// NewSet returns a set that hands each object it gives up on to abandoned.
func NewSet[K comparable](budget *Budget, abandoned func(K, *Object)) *Set[K] {
	return &Set[K]{budget: budget, abandoned: abandoned, objects: map[K]*Object{}}
}

// Add stores a piece, and returns its object if that is now whole and is no repeat.
func (s *Set[K]) Add(key K, p *Piece, now time.Time) (*Object, error) {
	end := p.Offset + int64(len(p.Data))
	if max(end, p.Length) > MaxObjectSize {
		return nil, fmt.Errorf("object of %d bytes is %w of %d", max(end, p.Length), ErrLimit, MaxObjectSize)
	}

	if p.Length != Unknown && end > p.Length {
		return nil, fmt.Errorf("bytes up to %d lie outside an object of %d", end, p.Length)
	}

	o := s.objects[key]
	if o == nil || !o.matches(p) {
		o = s.start(key, o, p, now)
	}

	s.latest = o
	o.Last = now
	if o.whole {
		o.noteRepeat(p, now)
		return nil, nil
	}

	o.deadline = now.Add(p.Patience)
	if err := s.store(o, p); err != nil {
		return nil, err
	}

	if p.InCarousel {
		o.noteRound(p, now)
	}

	// The rest of a round must bear out what an earlier one brought, or two versions could mix.
	awaitsRound := p.InCarousel && o.spansRounds && p.end() < o.extent()
	if awaitsRound || !s.isComplete(o, p.Described, false) {
		return nil, nil
	}

	s.finish(o)

	return o, nil
}

func (s *Set[K]) isComplete(o *Object, described int64, isQuiet bool) bool {
	return !o.whole &&
		o.isComplete(described, func(data []byte) bool { return s.MayEnd == nil || s.MayEnd(data, isQuiet) })
}

// Settle hands on the objects that were waiting only to see whether more would come. With a zero time, nothing will.
func (s *Set[K]) Settle(now time.Time, whole func(K, *Object)) {
	s.finishAll(whole, func(_ K, o *Object) bool {
		return !o.whole && (now.IsZero() || o.isQuiet(now)) && s.isComplete(o, 0, true)
	})
}

func (s *Set[K]) finishAll(whole func(K, *Object), match func(K, *Object) bool) {
	for _, key := range s.oldestFirst(match) {
		if o := s.objects[key]; o != nil && !o.whole {
			s.finish(o)
			whole(key, o)
		}
	}
}

// noteRepeat records that a piece of a whole object has come again.
func (o *Object) noteRepeat(p *Piece, now time.Time) {
	o.deadline = now.Add(repeatRetention)
	o.matched.Add(int(p.Offset), p.end())
	if o.matched.Covers(0, o.Length) || len(o.matched) > maxRanges {
		o.matched = o.matched[:0]
	}
}

// start opens an object in the place of another with the same key, if any.
func (s *Set[K]) start(key K, previous *Object, p *Piece, now time.Time) *Object {
	o := &Object{Length: Unknown, Tag: p.Tag, First: now, Last: now, joinedLate: s.latest == nil}
	if previous != nil {
		s.remove(key, previous)
	}

	for len(s.objects) >= maxObjects {
		s.evict(nil)
	}

	s.objects[key] = o
	if previous != nil {
		// What looked like a repeat so far was the start of the new content.
		for _, same := range previous.matched {
			if to := min(same.To, int(p.Offset)); same.From < to {
				_ = s.store(o, &Piece{Offset: int64(same.From), Data: previous.Data[same.From:to], Length: p.Length})
			}
		}
	}

	return o
}

// store writes a piece into its object, evicting others if its buffer needs the room.
func (s *Set[K]) store(o *Object, p *Piece) error {
	if len(o.Have) >= maxRanges {
		return fmt.Errorf("the number of holes in an object is %w of %d", ErrLimit, maxRanges)
	}

	capacity := cap(o.Data)
	if need := max(p.end(), int(p.Length)); need > capacity {
		capacity = need
		if p.Length == Unknown {
			capacity = min(max(2*need, s.lastSize+s.lastSize/8, int(min(p.Described, MaxObjectSize))), MaxObjectSize)
		}

		more := capacity - cap(o.Data)
		if !s.budget.allowGrowth(more, o.Last) {
			return fmt.Errorf("objects that claim to be large come at a rate %w", ErrLimit)
		}

		for s.bytes+more > maxSetBytes || !s.budget.Take(more) {
			if !s.evict(o) {
				return fmt.Errorf("the memory for unfinished objects is %w", ErrLimit)
			}
		}

		s.bytes += more
		s.borrowFor(o, p)
	}

	o.write(p, capacity)
	s.budget.filled(len(p.Data))
	return nil
}

// borrowFor gives a new object a buffer that has been used before, if it is a segment whose length is known.
func (s *Set[K]) borrowFor(o *Object, first *Piece) {
	if s.LargeRetention > 0 && cap(o.Data) == 0 && first.Length != Unknown {
		o.Data = s.budget.Buffers.lend(int(first.Length), true)
		o.hasOldTail = o.Data != nil
	}
}

func (s *Set[K]) finish(o *Object) {
	before := cap(o.Data)
	o.finish()
	s.release(before - cap(o.Data))
	s.lastSize = o.Length
	o.deadline = o.Last.Add(repeatRetention)
	if s.LargeRetention > 0 && o.Length > LargeSize {
		o.deadline = o.Last.Add(s.LargeRetention)
	}
}

// Describe hands on the objects that were waiting only to learn their length.
func (s *Set[K]) Describe(length func(K) int64, whole func(K, *Object)) {
	s.finishAll(whole, func(key K, o *Object) bool {
		return o.Length == Unknown && s.isComplete(o, length(key), false)
	})
}

// Latest returns the object of the last piece added.
func (s *Set[K]) Latest() *Object { return s.latest }

// Get returns an object, whole or not, or nil.
func (s *Set[K]) Get(key K) *Object { return s.objects[key] }

// Unfinished yields the objects that are not whole.
func (s *Set[K]) Unfinished(yield func(K, *Object) bool) {
	for key, o := range s.objects {
		if !o.whole && !yield(key, o) {
			return
		}
	}
}

// ForgetAll drops the whole objects.
func (s *Set[K]) ForgetAll() { s.removeAll(func(_ K, o *Object) bool { return o.whole }) }

// Forget drops a whole object, so that a repeat of it counts as new.
func (s *Set[K]) Forget(key K) {
	if o := s.objects[key]; o != nil && o.whole {
		s.remove(key, o)
	}
}

// Discard drops an object, whole or not, because its key now stands for other content.
func (s *Set[K]) Discard(key K) {
	if o := s.objects[key]; o != nil {
		s.remove(key, o)
	}
}

// Expire gives up on the objects whose patience has run out.
func (s *Set[K]) Expire(now time.Time) {
	s.removeAll(func(_ K, o *Object) bool { return now.After(o.deadline) })
}

// Close gives up on everything, because reception has ended.
func (s *Set[K]) Close() {
	if s.latest != nil {
		s.latest.cutOff = true
	}

	s.removeAll(func(K, *Object) bool { return true })
	s.latest = nil
}

func (s *Set[K]) removeAll(match func(K, *Object) bool) {
	for _, key := range s.oldestFirst(match) {
		s.remove(key, s.objects[key])
	}
}

func (s *Set[K]) oldestFirst(match func(K, *Object) bool) []K {
	var keys []K
	for key, o := range s.objects {
		if match(key, o) {
			keys = append(keys, key)
		}
	}

	slices.SortFunc(keys, func(a, b K) int { return s.objects[a].First.Compare(s.objects[b].First) })
	return keys
}

// evict removes the object that is least worth keeping, and reports whether there was one.
func (s *Set[K]) evict(keep *Object) bool {
	var victim *Object
	var victimKey K
	for key, o := range s.objects {
		if o != keep && (victim == nil || o.isWorthLessThan(victim)) {
			victim = o
			victimKey = key
		}
	}

	if victim == nil {
		return false
	}

	s.remove(victimKey, victim)

	return true
}

// isWorthLessThan puts whole objects first, which have been handed on, and then those idle for longest.
func (o *Object) isWorthLessThan(other *Object) bool {
	if o.whole != other.whole {
		return o.whole
	}

	return o.Last.Before(other.Last)
}

func (s *Set[K]) remove(key K, o *Object) {
	delete(s.objects, key)
	s.release(cap(o.Data))
	if o.whole {
		s.budget.Buffers.leftSet(o.Data)
		return
	}

	o.ClearRest()
	s.abandoned(key, o)
}

func (s *Set[K]) release(bytes int) {
	s.bytes -= bytes
	s.budget.Release(bytes)
}
