package cache

import (
	"context"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/live/released"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Service is one service and its live window.
type Service live.Service

func (s *Service) live() *live.Service { return (*live.Service)(s) }

// Snapshot describes the service, or returns false if the SLT has dropped it.
func (s *Service) Snapshot() (Snapshot, bool) { return s.live().Snapshot() }

// Aired describes the service for a fallback feed.
func (s *Service) Aired() Aired { return s.live().Aired() }

// WindowOptions change what Service.Window does.
type WindowOptions struct {
	Wait       bool // for a service that is still tuning
	Encrypted  bool // the caller can decrypt
	LowLatency bool
	Rewind     bool // with what SetPast has given
	// Early gives a service that is still tuning as soon as its first segments begin to arrive, and so in chunks.
	Early bool
	// Until, if set, is a window to wait for.
	Until func(*Window) bool
}

func (o *WindowOptions) request() playback.Request {
	request := playback.Request{Wait: o.Wait, Decrypts: o.Encrypted}
	switch {
	case o.Early && o.LowLatency:
		request.Mode = playback.FastStart
	case o.Early:
		request.Mode = playback.FastStartIfTuning
	case o.LowLatency:
		request.Mode = playback.LowLatency
	}

	return request
}

// Window returns the service's presentation, or an UnplayableError.
func (s *Service) Window(ctx context.Context, options WindowOptions) (Window, error) {
	ask := func() (playback.Window, error) {
		w, err := s.source(options.Rewind).Window(ctx, options.request())
		w.Rewinds = options.Rewind && err == nil
		w.Conversions = s.conversions().Progress(w.Token)

		return w, err
	}

	isReady := func(w *playback.Window) bool {
		return options.Until == nil || options.Until(new(released.FromPlayback(w))) || !options.Wait
	}

	w, err := playback.AwaitWindow(ctx, s.live().Store().Clock(), ask, isReady)

	return released.FromPlayback(&w), err
}

// Init returns the init segment of a run.
func (s *Service) Init(token string, run int) (*media.Init, error) {
	return Run{Service: s, Token: token, ID: run}.Init()
}

// Segment returns a segment of the timeline with the given token. With wait, it waits for one that is about to arrive.
func (s *Service) Segment(ctx context.Context, token string, key timeline.Key, wait bool) (*media.Segment, error) {
	return Run{Service: s, Token: token, ID: key.Run}.Segment(ctx, key.Time, wait)
}

// Named returns a segment or init segment by the name that it was broadcast under. With wait, it waits for a name that
// continues a track's.
func (s *Service) Named(ctx context.Context, path string, wait bool) (data []byte, kind media.Kind, err error) {
	return s.live().Named(ctx, path, wait)
}

// Origin returns the time in the presentation at which a service that has ended starts, or 0 for a live service.
func (s *Service) Origin() time.Duration { return s.live().Source().Peek(playback.Newest).Origin }

// Locate converts a Position on the air to a time in the presentation. It reports false before the presentation has
// begun.
func (s *Service) Locate(position time.Duration) (time.Duration, bool) {
	return s.live().Locate(position)
}
