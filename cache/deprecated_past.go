package cache

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"time"
	"weak"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Past is the part of a timeline that is on disk.
//
// Deprecated: Only the gateway's pause and recordings need this.
type Past struct {
	timeline.Presentation
	Token string
	// Depth is how long the past may become.
	Depth time.Duration
	// Anchor is that of a recording which is still being made.
	Anchor time.Time
}

// attached holds the *Past or the *playback.Recording of each service that was given one, by a weak pointer to the
// service. It lies here so that the gateway's own services carry no state for deprecated calls.
var attached sync.Map

func (s *Service) attach(value any) {
	key := weak.Make(s)
	if _, wasKnown := attached.Swap(key, value); !wasKnown {
		runtime.AddCleanup(s, func(key weak.Pointer[Service]) { attached.Delete(key) }, key)
	}
}

func (s *Service) attachment() any {
	value, _ := attached.Load(weak.Make(s))
	return value
}

// source returns what the service plays from, perhaps with its past.
func (s *Service) source(withPast bool) playback.Source {
	if recording, isRecording := s.attachment().(*playback.Recording); isRecording {
		return recording
	}

	if withPast {
		return sourceWithPast{Source: s.live().Source(), service: s}
	}

	return s.live().Source()
}

// sourceWithPast is a live window behind what SetPast has given.
type sourceWithPast struct {
	playback.Source
	service *Service
}

func (s sourceWithPast) pastOf(token string) *Past {
	if past, _ := s.service.attachment().(*Past); past != nil && past.Token == token {
		return past
	}

	return new(Past)
}

func (s sourceWithPast) join(w playback.Window) playback.Window {
	past := s.pastOf(w.Token)
	w.Presentation = w.After(&past.Presentation)
	w.Depth = max(w.Depth, past.Depth)

	return w
}

func (s sourceWithPast) Window(ctx context.Context, request playback.Request) (playback.Window, error) {
	w, err := s.Source.Window(ctx, request)
	return s.join(w), err
}

func (s sourceWithPast) Peek(interest playback.Interest) playback.Window {
	return s.join(s.Source.Peek(interest))
}

func (s sourceWithPast) Lookup(run playback.RunID, from, to uint64) playback.Held {
	older := playback.LookupIn(&s.pastOf(run.Token).Presentation, run.Number, from, to)
	return s.Source.Lookup(run, from, to).After(older)
}

// NewPlayback returns a service that is on no list and has only a past: that of a recording.
//
// Deprecated: Only the gateway's pause and recordings need this.
func (s *Store) NewPlayback(info *media.Service, past *Past) *Service {
	service := (*Service)(s.live().Unlisted(info))
	service.attach(playback.NewRecording(past.Token, past.Depth))
	service.SetPast(past)

	return service
}

// SetPast says what is on disk of the service, or with nil that nothing is.
//
// Deprecated: Only the gateway's pause and recordings need this.
func (s *Service) SetPast(past *Past) {
	past = cmp.Or(past, new(Past))
	if recording, isRecording := s.attachment().(*playback.Recording); isRecording {
		recording.Publish(past.Presentation, past.Anchor)
	} else {
		s.attach(past)
	}
}

// PeekWithPast is Peek with the past in front of the window.
//
// Deprecated: Use Window with Rewind.
func (s *Service) PeekWithPast() (Window, <-chan struct{}) {
	return withoutProvisional(s.peek(s.source(true)))
}

// KeepWatched has the service count as watched, for a caller that does not ask for its window.
//
// Deprecated: Only the gateway's pause and recordings need this.
func (s *Service) KeepWatched() { s.live().KeepWatched() }

// SweepPlayback frees the conversions that have expired.
//
// Deprecated: Use Store.Sweep.
func (s *Service) SweepPlayback(bool) { s.conversions().Sweep() }

// SizeOnDisk returns how much memory it takes to read a segment, which is none for one in the window.
//
// Deprecated: Only the gateway's pause and recordings need this.
func (r Run) SizeOnDisk(time uint64) int { return r.reader().SizeOnDisk(time) }
