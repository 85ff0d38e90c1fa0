package timeline

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// periodView is a Period as players get it, with the figures that the whole presentation takes from that Period.
type periodView struct {
	Period
	end, longestSegment time.Duration
}

// Presentation returns what is held now. All callers share one until the timeline changes, and each new one shares the
// Periods that have not changed. None may be modified.
func (t *Timeline) Presentation() Presentation {
	if t.snapshot == nil {
		t.snapshot = t.takeSnapshot()
	}

	return *t.snapshot
}

func (t *Timeline) takeSnapshot() *Presentation {
	out := &Presentation{Ended: t.ended, LongestPortion: t.longest, Former: slices.Clip(t.former)}
	out.Periods = make([]Period, 0, len(t.periods))
	for _, p := range t.periods {
		if len(p.slots) == 0 {
			continue
		}

		view := t.viewOf(p)
		out.End = max(out.End, view.end)
		out.LongestSegment = max(out.LongestSegment, view.longestSegment)

		// Players take a kind of track only if every Period has it, so one whose picture has left goes too.
		isSpent := len(out.Periods) == 0 && p != t.current() && view.lacksPicture()
		if len(view.Streams) > 0 && !isSpent {
			out.Periods = append(out.Periods, view.Period)
		} else {
			out.Former = append(out.Former, view.AllStreams()...)
		}
	}

	if t.ended && len(out.Periods) > 0 {
		out.Origin = out.Periods[0].Start
	}

	out.Periods = slices.Clip(out.Periods)
	return out
}

func (p *Period) lacksPicture() bool {
	isVideo := func(s Stream) bool { return s.Track.Kind == media.Video }
	return slices.ContainsFunc(p.Silent, isVideo) && !slices.ContainsFunc(p.Streams, isVideo)
}

func (t *Timeline) viewOf(p *period) *periodView {
	if p.settledView != nil && !t.ended {
		return p.settledView
	}

	start := p.start
	if t.ended {
		start = p.slots[0].Start // a static presentation starts with what is left
	}

	view := &periodView{Period: Period{
		ID:      p.id,
		Start:   start,
		Station: p.station,
		Elapsed: start - p.epoch.shift - p.station.Origin,
		Slots:   slices.Clip(p.slots),
	}}
	for _, r := range p.runs {
		stream := r.stream(start)
		view.Add(stream)
		view.measure(r, stream.Entries)
	}

	isOpen := slices.ContainsFunc(t.unsettled, func(r *run) bool { return r.period == p })
	if !isOpen && p != t.current() {
		view.Memo = new(Memo)
		p.settledView = view
	}

	return view
}

func (r *run) stream(start time.Duration) Stream {
	stream := Stream{
		Run:       r.id,
		Track:     r.like.Track,
		Offset:    r.ticks(start),
		WithGaps:  slices.Clip(slices.Clone(r.entries)),
		Rendition: r.rendition,
		Portions:  slices.Clip(r.portions),
		Joined:    r.joined,
	}

	isGap := func(e *Entry) bool { return e.IsGap }
	stream.Entries = stream.WithGaps
	if slices.ContainsFunc(stream.Entries, isGap) {
		stream.Entries = slices.Clip(slices.DeleteFunc(slices.Clone(stream.Entries), isGap))
	}

	return stream
}

func (v *periodView) measure(r *run, entries []*Entry) {
	if r.owner.Kind == media.Text || len(entries) == 0 {
		return
	}

	var longest uint64
	for _, e := range entries {
		longest = max(longest, e.Segment.Duration)
	}

	v.end = max(v.end, min(r.at(entries[len(entries)-1].End()), r.period.until))
	v.longestSegment = max(v.longestSegment, media.Duration(int64(longest), r.timescale()))
}
