package playback

import (
	"context"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Recording is the Source of a presentation that lies wholly on disk. Its recorder publishes it again as it grows.
type Recording struct {
	token string
	depth time.Duration

	mu           sync.Mutex
	presentation timeline.Presentation
	anchor       time.Time
	changed      Notifier
}

// NewRecording returns an empty recording, which may become as long as depth.
func NewRecording(token string, depth time.Duration) *Recording {
	return &Recording{token: token, depth: depth}
}

// Publish replaces the presentation. The anchor is when its zero was live, which players need while it grows.
func (r *Recording) Publish(presentation timeline.Presentation, anchor time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()

	r.presentation = presentation
	r.anchor = anchor
	r.changed.Notify()
}

// Window implements Source. It never waits, and always gives the mode Steady.
func (r *Recording) Window(context.Context, Request) (Window, error) {
	w := r.Peek(Interest{})
	if !w.HasBegun() {
		return w, UnplayableError{State: media.StateTuning}
	}

	return w, nil
}

// Peek implements Source.
func (r *Recording) Peek(Interest) Window {
	r.mu.Lock()
	defer r.mu.Unlock()

	return Window{
		Presentation:   r.presentation,
		Source:         r,
		Token:          r.token,
		Anchor:         r.anchor,
		FirstAnchor:    r.anchor,
		Updated:        r.anchor.Add(r.presentation.End),
		Depth:          r.depth,
		PlaysFromStart: true,
		Changed:        r.changed.Next(),
	}
}

// Lookup implements Source.
func (r *Recording) Lookup(run RunID, from, to uint64) Held {
	r.mu.Lock()
	defer r.mu.Unlock()

	if run.Token != r.token {
		return Held{}
	}

	return LookupIn(&r.presentation, run.Number, from, to)
}
