package ttml

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// slack is how far a cue may lie outside its sample and still count as within it.
const slack = 100 * time.Millisecond

// Aligner moves a track's captions onto the track's own timeline, where players look for them. Senders also
// count from the start of each MPU, or by a clock that is off the track's. The zero value is ready to use.
type Aligner struct {
	// offset is what was last added to a document's times, and agreed how many in a row have needed it.
	offset time.Duration
	agreed int
}

// extent is a stretch of time.
type extent struct{ begin, end time.Duration }

// timed is an outermost element that has a begin. The times of the elements inside count from that begin.
type timed struct {
	xmldoc.Element
	extent
}

// AlignFragments aligns each whole sample of some fragments. origin is the decode time at which their MPU starts.
func (a *Aligner) AlignFragments(fragments bmff.Segment, timescale uint32, origin uint64) {
	at := func(ticks uint64) time.Duration {
		scale := uint64(timescale)
		return time.Duration(ticks/scale)*time.Second + time.Duration(ticks%scale*1e9/scale)
	}

	for _, f := range fragments {
		start := f.DecodeTime
		for i := range f.Samples {
			sample := &f.Samples[i]
			end := start + uint64(sample.Duration)
			if len(sample.Data) == int(sample.Size) {
				sample.Data = a.Align(sample.Data, at(start), at(end), at(origin))
				sample.Size = uint32(len(sample.Data))
			}

			start = end
		}
	}
}

// Align returns a document for a sample that lasts from begin to end. It returns the same bytes if they need no
// change, or cannot be read.
func (a *Aligner) Align(document []byte, begin, end, origin time.Duration) []byte {
	root, err := xmldoc.ParseAs(document, "tt")
	if err != nil {
		return document
	}

	clock := ClockOf(root)
	cues := collect(root.First("body"), clock)
	if len(cues) == 0 {
		return document
	}

	offset := a.choose(cues, extent{begin: begin, end: end}, origin)
	if offset == a.offset {
		a.agreed++
	} else {
		a.offset = offset
		a.agreed = 1
	}

	if offset == 0 {
		return document
	}

	for _, cue := range cues {
		cue.move(offset, clock)
	}

	return root.Verbatim()
}

func collect(e xmldoc.Element, clock Clock) (cues []timed) {
	if !e.Exists() {
		return nil
	}

	begin, hasBegin := clock.Parse(e.Get("begin"))
	if !hasBegin {
		for _, child := range e.ChildElements() {
			cues = append(cues, collect(xmldoc.Element{Element: child}, clock)...)
		}

		return cues
	}

	end, hasEnd := clock.Parse(e.Get("end"))
	if !hasEnd {
		duration, _ := clock.Parse(e.Get("dur"))
		end = begin + duration
	}

	return []timed{{Element: e, extent: extent{begin: begin, end: max(begin, end)}}}
}

// choose returns the offset for a document: a known one if that fits, or else the least that does.
func (a *Aligner) choose(cues []timed, sample extent, origin time.Duration) time.Duration {
	known := []time.Duration{0, a.offset, origin}
	if a.agreed > 1 {
		known = []time.Duration{a.offset, 0, origin}
	}

	all := cues[0].extent
	for _, cue := range cues {
		all = extent{begin: min(all.begin, cue.begin), end: max(all.end, cue.end)}
	}

	// A document may repeat what showed before its sample, but such a document is longer than the sample.
	isLong := all.end-all.begin > sample.end-sample.begin+slack
	for _, offset := range known {
		shows := func(cue timed) bool { return cue.shows(offset, sample) }
		isHidden := func(cue timed) bool { return !shows(cue) }
		if !slices.ContainsFunc(cues, isHidden) || (isLong && slices.ContainsFunc(cues, shows)) {
			return offset
		}
	}

	if all.begin < sample.begin && !isLong {
		return sample.begin - all.begin
	}

	return sample.end - all.end
}

// shows reports whether a cue, once moved, is seen during a sample.
func (cue timed) shows(offset time.Duration, sample extent) bool {
	begin := cue.begin + offset
	end := cue.end + offset
	if begin == end {
		return begin >= sample.begin-slack && begin < sample.end
	}

	return min(end, sample.end)-max(begin, sample.begin) > min(slack, (end-begin)/2)
}

func (cue timed) move(offset time.Duration, clock Clock) {
	for _, name := range []string{"begin", "end"} {
		if at, ok := clock.Parse(cue.Get(name)); ok {
			milliseconds := max(at+offset, 0).Round(time.Millisecond).Milliseconds()
			cue.Set(name, fmt.Sprintf("%d.%03ds", milliseconds/1000, milliseconds%1000))
		}
	}
}
