package playback

import (
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Window is what a source holds at one moment.
type Window struct {
	timeline.Presentation
	// Source has the segments that the presentation lists.
	Source Source
	Token  string
	Mode   Mode

	// Anchor is when the presentation's zero was live, by the gateway's clock.
	Anchor time.Time
	// FirstAnchor is the Anchor that players were first given. It never follows the station's drift.
	FirstAnchor time.Time
	Updated     time.Time
	// Depth is how long the presentation may become.
	Depth time.Duration

	// PaddedSlot is the number of a timeline's first slot if a viewer came before there were enough slots for a
	// playlist, and else 0.
	PaddedSlot int
	// IsProvisional is true while the first segments after tuning are still arriving. Each stream then has one entry,
	// for the segment that it will begin with, and only that segment's chunks can be played.
	IsProvisional bool
	// PlaysFromStart is true if a new viewer begins at the first segment even while the presentation grows.
	PlaysFromStart bool
	// Rewinds is true if the player has asked for the time-shift buffer, which the URLs of its playlists must repeat.
	Rewinds bool

	// Partials holds the latest segments of each run as chunks, by the run's number.
	Partials map[int][]PartialSegment
	// Changed is closed when the source has a newer window.
	Changed <-chan struct{}
	// Conversions is filled in by whoever offers conversions. A source leaves it empty.
	Conversions Conversions
}

// VariantRun names a run in the form that a conversion gives it.
type VariantRun struct {
	Run     int
	Variant string
}

// Conversions says how far the conversions of a timeline have come.
type Conversions struct {
	// Reached holds, for each conversion, a time just after the start of its latest whole segment.
	Reached map[VariantRun]uint64
	// Partials holds the latest segments of each conversion as chunks.
	Partials map[VariantRun][]PartialSegment
	// Changed is closed when a conversion has made more.
	Changed <-chan struct{}
}

// Run returns the reader of one of the window's streams.
func (w *Window) Run(s *timeline.Stream) Run {
	return Run{Source: w.Source, ID: RunID{Token: w.Token, Number: s.Run}}
}

// HasBegun reports whether the window lists any whole segment.
func (w *Window) HasBegun() bool { return len(w.Periods) > 0 && !w.IsProvisional }

// HasPaddedStart reports whether the window still begins with its PaddedSlot.
func (w *Window) HasPaddedStart() bool {
	return w.HasBegun() && w.Periods[0].Slots[0].Number == w.PaddedSlot
}

// Chunked reports whether a stream of the latest Period is offered while it arrives.
func (w *Window) Chunked(s *timeline.Stream) bool {
	return w.Mode.HasChunks() && s.Track.Kind != media.Text
}

// HasConvertedSound reports whether the latest Period offers any.
func (w *Window) HasConvertedSound() bool {
	isConverted := func(s *timeline.Stream) bool { return s.Track.Kind == media.Audio && s.Variant != "" }
	return len(w.Periods) > 0 && w.Periods[len(w.Periods)-1].Find(isConverted) != nil
}

// HasConverted reports whether a stream's conversion has come as far as the segment that starts at a time.
func (w *Window) HasConverted(s *timeline.Stream, time uint64) bool {
	return w.Conversions.Reached[VariantRun{Run: s.Run, Variant: s.Variant}] > time
}

// PartialsOf returns the latest segments of a stream as a player is offered them in chunks.
func (w *Window) PartialsOf(s *timeline.Stream) []PartialSegment {
	switch {
	case !w.Chunked(s):
		return nil
	case s.Variant != "" && s.Track.Init.Data == nil: // only a conversion lacks its init segment until it runs
		return w.Conversions.Partials[VariantRun{Run: s.Run, Variant: s.Variant}]
	}

	return w.Partials[s.Run]
}

// Received returns the whole segments of a broadcast stream, gaps among them, and the segment that is arriving after
// them, or nil.
func (w *Window) Received(s *timeline.Stream) (whole []*timeline.Entry, arriving *PartialSegment) {
	if len(s.WithGaps) == 0 {
		return nil, nil
	}

	whole = s.WithGaps
	latest := whole[len(whole)-1]
	next := latest.End()
	if w.IsProvisional && !latest.Segment.HasData() {
		whole = nil
		next = latest.Time
	}

	partials := w.Partials[s.Run]
	if i := slices.IndexFunc(partials, func(p PartialSegment) bool { return p.Time == next }); i >= 0 {
		arriving = &partials[i]
	}

	return whole, arriving
}
