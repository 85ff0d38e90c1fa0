// Package released holds the window as other programs know it, which both cache and dash have to translate. The
// gateway's own code uses playback.Window.
package released

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Window is what a service holds at one moment.
type Window struct {
	timeline.Presentation
	Token string
	// Anchor is when the presentation's zero was live, by the gateway's clock.
	Anchor time.Time
	// FirstAnchor is the Anchor that players were first given. It never follows the station's drift.
	FirstAnchor time.Time
	Updated     time.Time
	Depth       time.Duration
	// BeganHastily is true if a viewer came before there were enough slots for a playlist, and the first of
	// those slots is still held.
	BeganHastily bool
	// Location, if set, is the URL at which a player of the live window is to fetch its manifest from now on.
	Location string
	// Growths holds each run's latest segments as chunks. It is nil unless the window is one for low latency.
	Growths map[int][]playback.PartialSegment
	// VariantGrowths holds the same of conversions.
	VariantGrowths map[playback.VariantRun][]playback.PartialSegment
	// Converted holds, for each conversion, a time just after the start of its latest segment.
	Converted map[playback.VariantRun]uint64
	// IsOpening is true while the first segments are still arriving. Each stream then has one entry, for the segment
	// that it begins with, and only that segment's chunks can be played.
	IsOpening bool
	// IsEarly is true for a window that was asked for with WindowOptions.Early, and has chunks.
	IsEarly bool
	// Rewinds is true for a window that was asked for with its past.
	Rewinds bool
	// Changed is closed when there is a newer window.
	Changed <-chan struct{}
}

// Chunked reports whether a stream of the latest Period is offered while it arrives.
func (w *Window) Chunked(s *timeline.Stream) bool { return ToPlayback(w).Chunked(s) }

// HasConvertedSound reports whether the latest Period offers any.
func (w *Window) HasConvertedSound() bool { return ToPlayback(w).HasConvertedSound() }

// GrowthsOf returns a stream's latest segments as chunks.
func (w *Window) GrowthsOf(s *timeline.Stream) []playback.PartialSegment {
	return ToPlayback(w).PartialsOf(s)
}

// Received returns the whole segments of a broadcast stream, gaps among them, and the segment that is arriving after
// them, or nil.
func (w *Window) Received(s *timeline.Stream) (whole []*timeline.Entry, arriving *playback.PartialSegment) {
	return ToPlayback(w).Received(s)
}

// FromPlayback returns a window in its released form.
func FromPlayback(w *playback.Window) Window {
	out := Window{
		Presentation: w.Presentation,
		Token:        w.Token,
		Anchor:       w.Anchor,
		FirstAnchor:  w.FirstAnchor,
		Updated:      w.Updated,
		Depth:        w.Depth,
		BeganHastily: w.HasPaddedStart(),
		Growths:      w.Partials,
		Converted:    w.Conversions.Reached,
		IsOpening:    w.IsProvisional,
		IsEarly:      w.Mode == playback.FastStart,
		Rewinds:      w.Rewinds,
		Changed:      w.Changed,
	}

	if w.Partials != nil {
		out.VariantGrowths = w.Conversions.Partials
	}

	return out
}

// ToPlayback returns what the views need of a window in its released form.
func ToPlayback(w *Window) *playback.Window {
	out := &playback.Window{
		Presentation:  w.Presentation,
		Token:         w.Token,
		Anchor:        w.Anchor,
		FirstAnchor:   w.FirstAnchor,
		Updated:       w.Updated,
		Depth:         w.Depth,
		IsProvisional: w.IsOpening,
		Partials:      w.Growths,
		Conversions:   playback.Conversions{Reached: w.Converted, Partials: w.VariantGrowths},
	}

	switch {
	case w.Growths != nil && w.IsEarly:
		out.Mode = playback.FastStart
	case w.Growths != nil:
		out.Mode = playback.LowLatency
	}

	return out
}
