package live

import (
	"context"
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
)

// maxWait is how long a request waits for what is about to arrive, beyond the length of a segment.
const maxWait = 10 * time.Second

// source is a service's live window as a playback.Source.
type source struct{ *Service }

// Source returns the service's live window.
func (s *Service) Source() playback.Source { return source{s} }

// explainedError gives an error more exact words.
type explainedError struct {
	error
	reason string
}

func (e explainedError) Error() string { return e.reason }
func (e explainedError) Unwrap() error { return e.error }

// Window implements playback.Source.
func (s source) Window(ctx context.Context, request playback.Request) (w playback.Window, err error) {
	s.await(ctx, request.Wait, func() bool {
		w, err = s.windowFor(request)
		return !errors.Is(err, playback.UnplayableError{State: media.StateTuning})
	})

	return w, err
}

func (s source) windowFor(request playback.Request) (playback.Window, error) {
	now := s.store.clock.Now()
	if request.Wait {
		s.viewers.noteViewer()
	}

	state := s.state()
	w := s.snapshot()
	if !w.Ended {
		w.Mode = modeFor(request.Mode, state)
	}

	if w.Mode.HasChunks() {
		w.Anchor = s.window.anchor.lowLatency
		w.Partials = s.window.copyOfPartials()
	}

	if w.Mode.HasChunks() && request.Wait {
		s.viewers.playerChunksAt = now
	}

	if w.Mode == playback.FastStart && state == media.StateTuning {
		s.addProvisional(&w)
	}

	err := s.refusal(&w, state, request)
	if err == nil && !w.IsProvisional {
		s.window.noteListed(&w.Presentation, now)
		w.PaddedSlot = s.window.paddedSlot
	}

	return w, err
}

func modeFor(asked playback.Mode, state media.State) playback.Mode {
	switch {
	case asked != playback.FastStartIfTuning:
		return asked
	case state == media.StateTuning:
		return playback.FastStart
	}

	return playback.Steady
}

// refusal returns why a player cannot have a window, or nil.
func (s source) refusal(w *playback.Window, state media.State, request playback.Request) error {
	isEmpty := len(w.Periods) == 0
	switch {
	case s.listing.isRemoved():
		return fault.ErrNotFound
	case isEmpty && (state == media.StateSilent || state.Explain() == ""):
		reason := s.tuner.describe(s.listing.info).Explain(media.StateSilent, s.inputTime())
		return explainedError{error: playback.UnplayableError{State: media.StateSilent}, reason: reason}
	case isEmpty, state == media.StateUnverified, state == media.StateEncrypted && !request.Decrypts:
		return playback.UnplayableError{State: state}
	}

	return nil
}

// Peek implements playback.Source.
func (s source) Peek(interest playback.Interest) playback.Window {
	s.mu.Lock()
	defer s.mu.Unlock()

	if interest.ChunksOf != "" {
		s.viewers.conversionChunksAt[interest.ChunksOf] = s.store.clock.Now()
	}

	w := s.snapshot()
	w.Partials = s.window.copyOfPartials()
	s.addProvisional(&w)

	return w
}

func (s source) snapshot() playback.Window {
	return playback.Window{
		Presentation: s.window.Presentation(),
		Source:       s,
		Token:        s.window.token,
		Anchor:       s.window.anchor.steady,
		FirstAnchor:  s.window.anchor.first,
		Updated:      s.window.updated,
		Depth:        s.store.depth,
		PaddedSlot:   s.window.paddedSlot,
		Changed:      s.changed.Next(),
	}
}

// addProvisional gives a window the provisional Period, if there is one.
func (s source) addProvisional(w *playback.Window) {
	if s.window.isProvisional() {
		w.Presentation = s.window.provisional.Presentation
		w.IsProvisional = true
	}
}

// Lookup implements playback.Source.
func (s source) Lookup(run playback.RunID, from, to uint64) (held playback.Held) {
	s.mu.Lock()
	defer s.mu.Unlock()

	var isPending bool
	if run.Token == s.window.token {
		held.Init = s.window.Init(run.Number)
		held.Entries, isPending = s.window.entriesOf(run.Number, from, to)
		held.Chunks = playback.ChunksAt(s.window.partials[run.Number], from)
	}

	switch {
	case isPending && !s.listing.isRemoved():
		held.Arrival = s.arrival()
	case held.Init == nil || (from < to && !held.Covers(from, to)):
		s.window.addRetired(&held, run, from, to)
	}

	return held
}

func (s source) arrival() *playback.Arrival {
	patience := maxWait + s.segmentLength
	return &playback.Arrival{
		Changed: s.changed.Next(),
		Timeout: func() <-chan time.Time { return s.store.clock.After(patience) },
	}
}

// await calls isDone under the service's lock, and again after each change, until it returns true or the time is up.
// Without wait, it calls isDone once.
func (s source) await(ctx context.Context, wait bool, isDone func() bool) {
	var timeout <-chan time.Time
	for {
		next := s.check(wait, isDone)
		if next == nil {
			return
		}

		if timeout == nil {
			timeout = next.Timeout()
		}

		select {
		case <-next.Changed:
		case <-timeout:
			wait = false
		case <-ctx.Done():
			return
		}
	}
}

// check calls isDone once. If the caller has to wait, check returns what to wait for.
func (s source) check(wait bool, isDone func() bool) *playback.Arrival {
	s.mu.Lock()
	defer s.mu.Unlock()

	if isDone() || !wait {
		return nil
	}

	return s.arrival()
}
