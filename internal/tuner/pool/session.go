package pool

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/tuner/allocate"
	"github.com/atsc3gw/atsc3gw/internal/tuner/directory"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

const signalInterval = time.Second

// Purpose is why a tuner is in use.
type Purpose string

// The purposes.
const (
	Watching           Purpose = "watching"
	Scanning           Purpose = "scanning"
	BackgroundScanning Purpose = "visiting" // for the guide, alerts and files
)

// use is what a session is for.
type use struct {
	purpose Purpose
	holders []holder
}

// and returns the use of a session that two claims share. Watching outweighs a scan, and that a background scan.
func (u use) and(other use) use {
	if u.purpose == "" || u.purpose == BackgroundScanning || other.purpose == Watching {
		u.purpose = other.purpose
	}

	u.holders = append(u.holders, other.holders...)

	return u
}

// session is one tuner on one signal. It is the driver.Session of that tuning.
type session struct {
	*plpSelector
	config   *Config
	tuning   allocate.Tuning
	tuner    *tuner
	driver   driver.Device
	source   *source
	entry    directory.Entry
	isKnown  bool
	feed     Feed
	feedGate gate
	started  time.Time
	wake     func()

	ctx    context.Context
	cancel func()
	tasks  sync.WaitGroup
	ended  chan struct{}

	// predecessor plays the same device stream on another tuner, until this session does. The pool's lock guards it.
	predecessor *session
	// refusedAt is when the last busy answer came that the switchboard has noted. The pool's lock guards it.
	refusedAt time.Time
	relay     *relay

	mu    sync.Mutex
	use   use
	state progress
	// confirm, if set, is called when the stream that is open brings an SLT.
	confirm func()
	// playedAt holds when each service last had a segment.
	playedAt map[media.ServiceID]time.Time
}

// progress is what a session has met with.
type progress struct {
	input   *input.Input
	signal  *driver.Signal
	failure error
	// answeredAt is when the driver last said whether the tuner delivers.
	answeredAt time.Time
	// openedAt is when the first raw stream opened, firstSLTAt when the first SLT came, and playedAt when the latest
	// segment did.
	openedAt, firstSLTAt, playedAt time.Time
}

// isSilent reports whether the tuner gives no reading or no data, as it would if its cable had been pulled.
func (p progress) isSilent() bool {
	return p.input != nil && (p.signal == nil || p.input.Status().State != input.StateReceiving)
}

func newSession(
	ctx context.Context,
	config *Config,
	t *tuner,
	tuning allocate.Tuning,
	frequencies *directory.Frequencies,
	wake func(),
) *session {
	s := &session{config: config, tuning: tuning, tuner: t, driver: t.device.driver, source: t.device.source}
	s.wake = wake
	s.ctx, s.cancel = context.WithCancel(ctx)
	s.relay = newRelay(s)
	s.ended = make(chan struct{})
	s.playedAt = map[media.ServiceID]time.Time{}
	s.entry = frequencies.Entry(s.place())
	s.isKnown = frequencies.Has(s.place())
	s.plpSelector = &plpSelector{entry: s.entry, currentUse: s.currentUse, wanted: s.entry.PLPs()}

	return s
}

func (s *session) isRaw() bool { return s.tuning.Number == "" }

func (s *session) place() directory.Place {
	return directory.Place{Device: s.tuner.device.ID, Channel: s.tuning.Channel}
}

func (s *session) signalKey() signalKey { return signalKey{Place: s.place(), number: s.tuning.Number} }

// run receives until the session is cancelled. It begins once earlier sessions have left its tuner and its feed.
func (s *session) run() {
	defer close(s.ended)
	for _, g := range []gate{s.tuner.gate, s.feedGate} {
		if !g.enter(s.ctx) {
			return
		}
		defer g.leave()
	}

	if err := s.receive(); err != nil && !errors.Is(err, context.Canceled) {
		s.Fail(err)
	}

	s.tasks.Wait()
}

func (s *session) hasEnded() bool {
	select {
	case <-s.ended:
		return true
	default:
		return false
	}
}

func (s *session) receive() error {
	receiver := s.config.NewReceiver(s.ctx, s.source.Input, s.feed, s.wrap)
	defer receiver.Close()

	if s.isRaw() {
		receiver.Identify = s.identify
		s.groups = receiver.Groups
		if !s.IsScanning() { // a scan takes nothing for granted
			receiver.Recall(s.entry.Signaling())
		}

		defer func() { s.entry.RememberSignaling(receiver.Remember(), s.currentUse().purpose == BackgroundScanning) }()
	}

	request := driver.Request{
		Tuner:   s.tuner.number,
		Channel: s.tuning.Channel,
		Number:  s.tuning.Number,
		IsKnown: s.isKnown,
		Session: s,
	}

	options := input.Options{Clock: s.config.Clock, Faults: s.source.Faults, Log: slog.New(slog.DiscardHandler)}
	in, err := s.driver.Tune(s.ctx, request, options)
	if err != nil {
		return err
	}

	s.note(func(p *progress) { p.input = in })
	s.Go(func() {
		clock.Every(s.ctx, s.config.Clock, signalInterval, func() {
			signal := s.driver.Signal(s.ctx, request)
			s.note(func(p *progress) { p.signal = signal })
		})
	})

	return in.Run(s.ctx, receiver, nil)
}

func (s *session) wrap(sink receive.Sink) receive.Sink {
	if s.isRaw() {
		return &rawSink{Sink: sink, session: s, aliases: map[media.ServiceID]media.ServiceID{}}
	}

	if service := s.config.Store.Service(s.tuning.Service); service != nil {
		return &deviceStreamSink{session: s, service: service}
	}

	return receive.Discard{}
}

func (s *session) identify(slt *lls.SLT) uint16 {
	bsid := s.entry.Identify(slt, s.wantedPLPs())
	s.note(func(p *progress) {
		if s.confirm != nil {
			s.confirm()
		}

		if p.firstSLTAt.IsZero() {
			p.firstSLTAt = s.config.Clock.Now()
		}
	})

	return bsid
}

func (s *session) note(change func(*progress)) {
	s.mu.Lock()
	defer s.mu.Unlock()

	change(&s.state)
}

func (s *session) progress() progress {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.state
}

func (s *session) notePlayed(id media.ServiceID) {
	s.note(func(p *progress) {
		if p.playedAt.IsZero() {
			s.wake() // a predecessor may be waiting to give up its tuner
		}

		p.playedAt = s.config.Clock.Now()
		s.playedAt[id] = p.playedAt
	})
}

func (s *session) played() map[media.ServiceID]time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()

	return maps.Clone(s.playedAt)
}

func (s *session) isPlaying(now time.Time) bool {
	p := s.progress()
	return p.failure == nil && now.Sub(p.playedAt) <= flowTime
}

// problem returns why the tuner delivers nothing, unless the antenna is to blame. The pool's lock must be held.
func (s *session) problem() error {
	failure := s.progress().failure
	switch {
	case s.tuner.device.isUnreachable:
		return driver.ErrUnreachable
	case errors.Is(failure, driver.ErrNoSignal):
		return nil
	}

	return failure
}

func (s *session) setUse(u use) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.use = u
}

func (s *session) currentUse() use {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.use
}

func (s *session) Go(task func()) { s.tasks.Go(task) }

func (s *session) IsScanning() bool { return s.currentUse().purpose == Scanning }

func (s *session) Fail(err error) {
	s.note(func(p *progress) {
		p.failure = err
		p.answeredAt = s.config.Clock.Now()
	})
	s.wake()
}

func (s *session) Opened(plps []int, confirm func()) {
	now := s.config.Clock.Now()
	s.noteOpened(plps, now)
	s.note(func(p *progress) {
		s.confirm = confirm
		if p.openedAt.IsZero() {
			p.openedAt = now
		}
	})
}
