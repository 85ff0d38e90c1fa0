package mpegts

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

const (
	// holdInterval is how often a stream asks for its window while nothing changes, which keeps the tuner.
	holdInterval = 2 * time.Second
	// lookBack is more than any track lags behind what has been sent.
	lookBack = time.Minute
	// burst is how far the stream runs ahead of real time, so that a player starts quickly.
	burst = 1500 * time.Millisecond
	// maxPause is the longest hole that is waited out.
	maxPause = 2 * time.Second
	// reorderMargin keeps decode times before presentation times where composition offsets are negative.
	reorderMargin = 200 * time.Millisecond
	// firstTime is where timestamps start.
	firstTime = time.Second
	maxName   = 100
	maxWrite  = 256 << 10
)

// Title names what a stream carries, for its tables.
type Title struct {
	Service media.ServiceID
	// Name is like "3.1 KSNV".
	Name string
}

// Remuxer writes one client's transport stream from a source's windows.
type Remuxer struct {
	Title      Title
	Renditions rendition.Renditions
	// Clock paces the stream, unless it is Unpaced.
	Clock   clock.Clock
	Unpaced bool
	// Window returns the source's window in a mode, and keeps a channel tuned. Renditions has not yet added to it.
	Window func(playback.Mode) (playback.Window, error)
	// IsOriginal leaves out all that the gateway converts.
	IsOriginal bool
	// Send writes to the client, and reports whether it took the data.
	Send func([]byte) bool

	// isFile is true for WriteFile, and failure is then why that has to give up.
	isFile  bool
	failure error

	// takesChunks is true for a stream that began with its channel. It is too close to the air to wait for whole
	// segments.
	takesChunks bool

	muxer     muxer
	captioner captioner
	queues    []*trackQueue
	token     string
	from      time.Duration // where in the presentation the stream began
	// shift converts a time of the presentation to the stream's own time, and sent is how far that has gone
	// out.
	shift, sent time.Duration
	wallAtZero  time.Time
	// sentAt is when anything last went out.
	sentAt time.Time
}

// Run streams until the client goes, the service does, or a static presentation ends.
func (s *Remuxer) Run(ctx context.Context) {
	name := s.Title.Name
	s.muxer = muxer{
		id:       s.Title.Service,
		name:     strings.ToValidUTF8(name[:min(len(name), maxName)], ""),
		counters: map[uint16]uint8{},
	}

	for ctx.Err() == nil && s.failure == nil {
		w, err := s.Window(s.mode())
		if errors.Is(err, fault.ErrNotFound) {
			return
		}

		progressed := false
		if err == nil {
			s.take(ctx, &w)
		}

		// The window is let go of before anything is sent, or a slow client would keep all its segments alive.
		hasEnded := w.Ended
		news := changes{source: w.Changed, conversions: w.Conversions.Changed}
		w = playback.Window{}
		if err == nil {
			progressed, err = s.advance(ctx)
			if err != nil || (!progressed && hasEnded) {
				return
			}
		}

		if !progressed && s.await(ctx, news) != nil {
			return
		}
	}
}

// changes are the channels that tell of a newer window.
type changes struct{ source, conversions <-chan struct{} }

// await waits until the window has changed, or for a while.
func (s *Remuxer) await(ctx context.Context, news changes) error {
	for range holdInterval / tableInterval {
		if err := s.repeatTables(); err != nil {
			return err
		}

		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-news.source:
			return nil
		case <-news.conversions:
			return nil
		case <-s.Clock.After(tableInterval):
		}
	}

	return nil
}

func (s *Remuxer) mode() playback.Mode {
	if s.takesChunks {
		return playback.FastStart
	}

	return playback.FastStartIfTuning
}

// take fills the queues from a window.
func (s *Remuxer) take(ctx context.Context, w *playback.Window) {
	s.cut(w)
	if !s.IsOriginal {
		s.Renditions.Offer(w)
	}

	if w.Token != s.token {
		s.begin(w)
	}

	s.refill(ctx, w)
}

// cut leaves out of a window what the stream no longer needs, so that a long window costs no more than a short one.
func (s *Remuxer) cut(w *playback.Window) {
	switch {
	case w.Token == s.token:
		w.Presentation = w.Since(max(s.sent-s.shift, s.from) - lookBack)
	case !w.Ended && !w.PlaysFromStart:
		w.Presentation = w.Since(w.End - lookBack)
	}
}

// repeatTables keeps a stream alive through an outage. Media servers give up on one that sends nothing.
func (s *Remuxer) repeatTables() error {
	if len(s.muxer.streams) == 0 || s.Clock.Now().Sub(s.sentAt) < tableInterval {
		return nil
	}

	s.muxer.writeTables()

	return s.flush()
}

// advance sends frames in order of decode time, until a track needs its next segment.
func (s *Remuxer) advance(ctx context.Context) (progressed bool, err error) {
	for {
		queue := s.nextQueue()
		if queue == nil {
			return progressed, s.flush()
		}

		next := &queue.frames[0]
		if err := s.pace(ctx, next.dts); err != nil {
			return false, err
		}

		s.muxer.write(next.encode())
		s.sent = next.dts
		progressed = true

		*next = queuedFrame{} // lets its data go
		queue.frames = queue.frames[1:]
		if len(queue.frames) == 0 || len(s.muxer.out) > maxWrite {
			return true, s.flush()
		}
	}
}

// nextQueue returns the queue with the earliest frame, or nil while an empty one has to be waited for.
func (s *Remuxer) nextQueue() (next *trackQueue) {
	for _, queue := range s.queues {
		switch {
		case len(queue.frames) == 0 && queue.awaited:
			return nil
		case len(queue.frames) == 0:
		case next == nil || queue.frames[0].dts < next.frames[0].dts:
			next = queue
		}
	}

	return next
}

// begin chooses the segment to start with: one a few behind the live edge, or else the first.
func (s *Remuxer) begin(w *playback.Window) {
	var start time.Duration
	for i := range w.Periods {
		p := &w.Periods[i]
		for _, e := range p.Streams[0].Entries {
			at := p.TimeOf(&p.Streams[0], e.Time)
			isFirst := e == w.Periods[0].Streams[0].Entries[0]
			if isFirst || (!w.Ended && !w.PlaysFromStart && at <= w.End-3*w.LongestSegment) {
				start = at
			}
		}
	}

	s.token = w.Token
	s.takesChunks = w.IsProvisional
	s.shift = s.sent + firstTime - start
	for _, l := range s.queues {
		l.frames = nil
	}

	s.from = start
}

// pace waits until it is time to send a frame, but does not wait out a long hole.
func (s *Remuxer) pace(ctx context.Context, at time.Duration) error {
	now := s.Clock.Now()
	ahead := s.wallAtZero.Add(at).Sub(now)
	switch {
	case s.Unpaced:
	case s.wallAtZero.IsZero():
		s.wallAtZero = now.Add(-at - burst)
	case ahead > maxPause:
		s.wallAtZero = now.Add(-at)
	case ahead > clockInterval/2:
		return errors.Join(s.flush(), clock.Sleep(ctx, s.Clock, ahead))
	}

	return nil
}

func (s *Remuxer) flush() error {
	if len(s.muxer.out) > 0 && !s.Send(s.muxer.out) {
		return context.Canceled
	}

	if len(s.muxer.out) > 0 {
		s.sentAt = s.Clock.Now()
	}

	s.muxer.out = s.muxer.out[:0]
	return nil
}
