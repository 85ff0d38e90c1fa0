package live

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

// maxWait is how long a request waits for what is about to arrive.
const maxWait = 10 * time.Second

// ErrNotFound reports a service or segment that is not held and not expected.
var ErrNotFound = store.ErrNotFound

// UnplayableError says why a service has no presentation.
type UnplayableError struct{ State media.State }

func (e UnplayableError) Error() string { return e.State.Explain() }

// explainedError gives an error more exact words.
type explainedError struct {
	error
	reason string
}

func (e explainedError) Error() string { return e.reason }
func (e explainedError) Unwrap() error { return e.error }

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
	// those is still held.
	BeganHastily bool
	// Location, if set, is the URL at which a player of the live window is to fetch its manifest from now on.
	Location string
	// Growths holds each run's latest segments as chunks. It is nil unless the window is one for low latency.
	Growths map[int][]Growth
	// VariantGrowths holds the same of conversions.
	VariantGrowths map[VariantRun][]Growth
	// Converted holds, for each conversion, a time just after the start of its latest segment.
	Converted map[VariantRun]uint64
	// IsOpening is true while the first segments are still arriving. Each stream then has one entry, for the segment
	// that it begins with, and its chunks are all that can be played of it.
	IsOpening bool
	// IsEarly is true for a window that was asked for with WindowOptions.Early, and has chunks.
	IsEarly bool
	// Rewinds is true for a window that was asked for with its past.
	Rewinds bool
	// Changed is closed when there is a newer window.
	Changed <-chan struct{}

	past      *Past
	hastySlot int
}

// Chunked reports whether a stream of the latest Period is offered while it arrives.
func (w *Window) Chunked(s *timeline.Stream) bool {
	return w.Growths != nil && s.Track.Kind != media.Text
}

// HasConvertedSound reports whether the latest Period offers any.
func (w *Window) HasConvertedSound() bool {
	isConverted := func(s *timeline.Stream) bool { return s.Track.Kind == media.Audio && s.Variant != "" }
	return len(w.Periods) > 0 && w.Periods[len(w.Periods)-1].Find(isConverted) != nil
}

// GrowthsOf returns a stream's latest segments as chunks.
func (w *Window) GrowthsOf(s *timeline.Stream) []Growth {
	switch {
	case !w.Chunked(s):
		return nil
	case s.Variant != "" && s.Track.Init.Data == nil: // only a conversion lacks its init segment until it runs
		return w.VariantGrowths[VariantRun{Run: s.Run, Variant: s.Variant}]
	}

	return w.Growths[s.Run]
}

// Received returns the segments of a stream as it is broadcast that are whole, gaps among them, and the one that is
// arriving after them, or nil.
func (w *Window) Received(s *timeline.Stream) (whole []*timeline.Entry, arriving *Growth) {
	if len(s.WithGaps) == 0 {
		return nil, nil
	}

	whole = s.WithGaps
	latest := whole[len(whole)-1]
	next := latest.End()
	if w.IsOpening && !latest.Segment.HasData() {
		whole = nil
		next = latest.Time
	}

	growths := w.Growths[s.Run]
	if i := slices.IndexFunc(growths, func(g Growth) bool { return g.Time == next }); i >= 0 {
		arriving = &growths[i]
	}

	return whole, arriving
}

// WindowOptions change what Service.Window does.
type WindowOptions struct {
	Wait       bool // for a service that is still tuning
	Encrypted  bool // the caller can decrypt
	LowLatency bool
	Rewind     bool // with what has gone on to disk
	// Early gives a service that is still tuning as soon as its first segments begin to arrive, and so in chunks.
	Early bool
	// Until, if set, is a window to wait for.
	Until func(*Window) bool
}

// Window returns the service's presentation, or an UnplayableError.
func (s *Service) Window(ctx context.Context, options WindowOptions) (w Window, err error) {
	s.await(ctx, options.Wait, func() bool {
		if options.Wait {
			s.noteWatched(s.store.clock.Now())
		}

		state := s.state()
		w = s.snapshotWindow()

		opensEarly := options.Early && state == media.StateTuning
		if (options.LowLatency || opensEarly) && !w.Ended {
			s.addGrowths(&w, options.Wait)
			w.IsEarly = options.Early
		}

		if opensEarly {
			s.addOpening(&w)
		}

		switch {
		case s.isPlayback && len(w.Periods) > 0:
			err = nil
		case s.isPlayback:
			err = UnplayableError{media.StateTuning}
		case !s.removed.IsZero():
			err = ErrNotFound
		case len(w.Periods) == 0 && state.Explain() == "":
			err = UnplayableError{media.StateSilent}
		case len(w.Periods) == 0, state == media.StateUnverified, state == media.StateEncrypted && !options.Encrypted:
			err = UnplayableError{state}
		case w.IsOpening:
			err = nil
		default:
			err = nil
			s.window.noteListed(&w.Presentation, s.store.clock.Now())
			w.hastySlot = s.window.hastySlot
			w.BeganHastily = w.hastySlot == w.Periods[0].Slots[0].Number
			return options.Until == nil || options.Until(&w)
		}

		if errors.Is(err, UnplayableError{media.StateSilent}) {
			err = explainedError{error: err, reason: s.withTuner(s.info).Explain(media.StateSilent, s.inputTime())}
		}

		return !errors.Is(err, UnplayableError{media.StateTuning})
	})

	if options.Rewind && err == nil {
		w = w.withPast()
		w.Rewinds = true
	}

	return w, err
}

// nextChange returns a channel that is closed when the service next changes.
func (s *Service) nextChange() <-chan struct{} {
	if s.changed == nil {
		s.changed = make(chan struct{})
	}

	return s.changed
}

func (s *Service) snapshotWindow() Window {
	if s.isPlayback {
		return s.playbackWindow()
	}

	return Window{
		Changed:      s.nextChange(),
		past:         s.past,
		Presentation: s.window.Presentation(),
		Token:        s.window.token,
		Anchor:       s.window.anchor,
		FirstAnchor:  s.window.firstAnchor,
		Updated:      s.window.updated,
		Depth:        s.store.depth,
		Converted:    maps.Clone(s.window.converted),
	}
}

// Segment returns a segment of the timeline with the given token. With wait, it
// waits for one that is about to arrive.
func (s *Service) Segment(
	ctx context.Context,
	token string,
	key timeline.Key,
	wait bool,
) (segment *media.Segment, err error) {
	s.await(ctx, wait, func() bool {
		var pending bool
		if token == s.window.token {
			segment, pending = s.window.Find(key)
		}

		if segment == nil {
			segment = s.findRetired(func(r retiredSegment) bool { return r.token == token && r.key == key })
		}

		if segment == nil && !pending {
			segment = s.findInPast(token, key)
		}

		return !pending || !s.removed.IsZero()
	})

	if segment == nil {
		return nil, ErrNotFound
	}

	if segment.Stored == nil {
		return segment, nil
	}

	loaded := *segment
	loaded.Stored = nil
	loaded.Data, err = segment.Stored.Read()
	if err != nil {
		return nil, errors.Join(ErrNotFound, err)
	}

	return &loaded, nil
}

// Init returns the init segment of a run.
func (s *Service) Init(token string, run int) (*media.Init, error) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if init := s.window.Init(run); init != nil && token == s.window.token {
		return init, nil
	}

	segment := s.findRetired(func(r retiredSegment) bool { return r.token == token && r.key.Run == run })
	if segment != nil {
		return segment.Track.Init, nil
	}

	if stream := s.pastStream(token, run); stream != nil {
		return stream.Track.Init, nil
	}

	return nil, ErrNotFound
}

func (s *Service) findRetired(match func(retiredSegment) bool) *media.Segment {
	if i := slices.IndexFunc(s.retired, match); i >= 0 {
		return s.retired[i].Segment
	}

	return nil
}

// await calls done under the service's lock, and again after each change, until it returns true or
// the time is up. Without wait, it calls done once.
func (s *Service) await(ctx context.Context, wait bool, done func() bool) {
	var timeout <-chan time.Time
	for {
		changed, patience := s.check(wait, done)
		if changed == nil {
			return
		}

		if timeout == nil {
			timeout = s.store.clock.After(patience)
		}

		select {
		case <-changed:
		case <-timeout:
			wait = false
		case <-ctx.Done():
			return
		}
	}
}

// check calls done once. If the caller has to wait, it returns what to wait on, and for how long at most.
func (s *Service) check(wait bool, done func() bool) (changed <-chan struct{}, patience time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()

	if done() || !wait {
		return nil, 0
	}

	return s.nextChange(), maxWait + s.segmentLength
}
