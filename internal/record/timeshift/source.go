package timeshift

import (
	"context"
	"errors"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
)

// source is a time-shift buffer as a playback.Source, for the players that began with one of the buffer's timelines.
type source struct {
	*buffer
	// token is that timeline's. It may be "" or unknown for a player that has yet to begin.
	token string
}

// Window implements playback.Source. While the channel has no signal or no tuner, it gives what is on disk.
func (s source) Window(ctx context.Context, request playback.Request) (playback.Window, error) {
	w, err := s.live.Window(ctx, request)
	if err != nil && !isPassing(err) {
		return w, err
	}

	now := s.note(&w)
	base, hasBase := s.baseIn(&now, request.Mode)
	if !hasBase {
		return w, err
	}

	spliced := now.window(w, base, 0)
	if !spliced.HasBegun() {
		return w, err
	}

	spliced.Source = source{buffer: s.buffer, token: base.token}

	return spliced, nil
}

// isPassing reports whether a channel is unplayable only for want of a signal or a tuner.
func isPassing(err error) bool {
	unplayable, isUnplayable := errors.AsType[playback.UnplayableError](err)
	return isUnplayable && (unplayable.State.MayPlay() || unplayable.State == media.StateNoMPD)
}

// baseIn returns the timeline whose times a player gets. A new player gets the oldest, which gives it the whole
// buffer. In a fast start it gets the live window's, since it may have played that timeline's first chunks already.
func (s source) baseIn(now *state, mode playback.Mode) (splice, bool) {
	if followed, isKnown := now.find(s.token); isKnown {
		return followed, true
	}

	if mode == playback.FastStart || len(now.all) == 0 {
		return now.present, now.isLive
	}

	return now.all[0], true
}

// Peek implements playback.Source.
func (s source) Peek(interest playback.Interest) playback.Window {
	w := s.live.Peek(interest)
	now := s.note(&w)
	if base, isKnown := now.find(s.token); isKnown {
		w = now.window(w, base, interest.Since)
	}

	w.Source = s

	return w
}

// Lookup implements playback.Source.
func (s source) Lookup(run playback.RunID, from, to uint64) playback.Held {
	held := s.live.Lookup(run, from, to)
	if held.Arrival != nil || held.Covers(from, to) {
		return held
	}

	stored, liveToken, isKnown := s.lookup(run, from, to)
	if isKnown && liveToken != run.Token && held.Init == nil {
		held = s.live.Lookup(playback.RunID{Token: liveToken, Number: run.Number}, from, to)
	}

	return held.After(stored)
}
