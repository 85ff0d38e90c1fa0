package assembly

import (
	"bytes"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/prefetch"
)

// Unknown is the length of an object that has not been stated.
const Unknown = -1

// Piece is some bytes of an object.
type Piece struct {
	Offset int64
	Data   []byte
	Length int64 // of the whole object, or Unknown
	// Described is the length that a table gives, or 0. Tables go stale, so it
	// counts only while no piece states one.
	Described int64
	Last      bool          // the sender says that nothing follows
	Patience  time.Duration // how long to wait for the next piece
	Tag       uint8         // kept for the caller
	// InCarousel is true if the object is sent again and again, perhaps with other content under the same key.
	InCarousel bool
}

func (p *Piece) end() int { return int(p.Offset) + len(p.Data) }

// Object is a delivery object, whole or in part.
type Object struct {
	// Data has zeros where Have has holes, but see ClearRest.
	Data        []byte
	Have        Ranges
	Length      int // or Unknown
	Tag         uint8
	First, Last time.Time // when pieces arrived

	// Note is for the caller's own state.
	Note any

	closed bool
	// hasOldTail is true while a buffer that is used again has not been cleared after the last byte that came.
	hasOldTail bool
	pieces     int
	// lastOffset is that of the latest piece, and spansRounds is true once a carousel has come round to it again.
	lastOffset  int64
	spansRounds bool
	deadline    time.Time
	// A whole object stays for a while to recognise its repeats. matched holds the bytes that the current
	// repeat, or round of a carousel, has had in common with it.
	whole   bool
	matched Ranges
	// What was sent before reception began or after it ended is not loss.
	joinedLate, cutOff bool
}

// IsWhole reports whether nothing is missing.
func (o *Object) IsWhole() bool { return o.whole }

// HasEnd reports whether the last byte has arrived, or at least the sender has said that the end is near.
func (o *Object) HasEnd() bool { return o.closed || o.extent() == o.Length }

// IsCutOff reports whether reception ended while the object was arriving.
func (o *Object) IsCutOff() bool { return o.cutOff }

// LacksEnd reports whether an unknown number of bytes is lost at its end, with the packet that gave its length.
func (o *Object) LacksEnd() bool {
	lacksOnlyHead := o.joinedLate && o.closed
	return o.Length == Unknown && !o.whole && !o.cutOff && len(o.Have) > 0 && !lacksOnlyHead
}

// Missing returns how many bytes are known to be lost.
func (o *Object) Missing() int {
	if len(o.Have) == 0 {
		return 0
	}

	from := 0
	to := max(o.Length, len(o.Data))
	if o.joinedLate {
		from = o.Have[0].From
	}

	if o.cutOff {
		to = o.extent()
	}

	return to - from - o.Have.Size()
}

func (o *Object) extent() int {
	if len(o.Have) == 0 {
		return 0
	}

	return o.Have[len(o.Have)-1].To
}

// matches reports whether a piece can belong to the object. A key can return
// with other content, and mixing the two would corrupt both.
func (o *Object) matches(p *Piece) bool {
	if p.Length != Unknown && ((o.Length != Unknown && int64(o.Length) != p.Length) || int64(o.extent()) > p.Length) {
		return false
	}

	if o.Length != Unknown && p.end() > o.Length {
		return false
	}

	start := int(p.Offset)
	for _, have := range o.Have[o.Have.firstReaching(start+1):] {
		from := max(have.From, start)
		to := min(have.To, p.end())
		if from >= to {
			break
		}

		if !bytes.Equal(o.Data[from:to], p.Data[from-start:to-start]) {
			return false
		}
	}

	return true
}

// write stores a piece, first growing the buffer to the given capacity.
func (o *Object) write(p *Piece, capacity int) {
	if p.Length != Unknown {
		o.Length = int(p.Length)
	}

	if capacity > cap(o.Data) {
		o.Data = append(make([]byte, 0, capacity), o.Data...)
	}

	o.Data = o.Data[:max(len(o.Data), p.end(), o.Length)]
	if int(p.Offset) > o.extent() {
		o.ClearRest()
	}

	copy(o.Data[p.Offset:], p.Data)
	prefetch.After(o.Data[:p.end()], len(p.Data))
	o.Have.Add(int(p.Offset), p.end())
	o.closed = o.closed || p.Last
	o.pieces++
}

// ClearRest must be called before an unfinished object is read beyond the last byte that has come. A buffer that is
// used again is cleared only then, since most objects come whole and in order.
func (o *Object) ClearRest() {
	if o.hasOldTail {
		o.hasOldTail = false
		clear(o.Data[o.extent():])
	}
}

// noteRound follows the rounds of a carousel. A piece that goes back long after the first is of a later one.
func (o *Object) noteRound(p *Piece, now time.Time) {
	if p.Offset < o.lastOffset && now.Sub(o.First) > minRound {
		o.spansRounds = true
		o.matched = nil
	}

	o.lastOffset = p.Offset
	if o.spansRounds && len(o.matched) < maxRanges {
		o.matched.Add(int(p.Offset), p.end())
	}
}

// isQuiet reports whether its pieces have stopped coming.
func (o *Object) isQuiet(now time.Time) bool {
	usualPause := o.Last.Sub(o.First) / time.Duration(max(o.pieces-1, 1))
	return now.Sub(o.Last) > min(max(minQuiet, 3*usualPause), maxQuiet)
}

// isComplete reports whether all bytes are there. described is the length that a table gives, or 0. mayEnd is
// asked where only the sender's flag says that nothing follows.
func (o *Object) isComplete(described int64, mayEnd func(data []byte) bool) bool {
	if o.Length != Unknown {
		return o.Have.Covers(0, o.Length)
	}

	if o.extent() == 0 || !o.Have.Covers(0, o.extent()) {
		return false
	}

	return described == int64(o.extent()) || (o.closed && mayEnd(o.Data))
}

func (o *Object) finish() {
	o.whole = true
	o.matched = nil
	o.Length = len(o.Data)
	// It may be held for long, so do not keep much room that was only a guess.
	if cap(o.Data)-len(o.Data) > len(o.Data)/8+4096 {
		o.Data = slices.Clone(o.Data)
	}
}
