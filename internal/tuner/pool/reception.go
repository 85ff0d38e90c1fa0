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

// use is what a reception is for.
type use struct {
	purpose Purpose
	holders []holder
}

// and returns the use of a reception that two claims share. Watching outweighs a scan, and that a background scan.
func (u use) and(other use) use {
	if u.purpose == "" || u.purpose == BackgroundScanning || other.purpose == Watching {
		u.purpose = other.purpose
	}

	u.holders = append(u.holders, other.holders...)

	return u
}

// reception is one tuner on one signal. It is the driver.Reception of that tuning.
type reception struct {
	*plpSelector
	config   *Config
	tuning   allocate.Tuning
	tuner    *tuner
	driver   driver.Device
	foundBy  *inputState
	entry    directory.Entry
	isKnown  bool
	sinkKey  SinkKey
	sinkGate gate
	started  time.Time
	wake     func()

	ctx    context.Context
	cancel func()
	tasks  sync.WaitGroup
	ended  chan struct{}

	// predecessor plays the same device stream on another tuner, until this reception does. The pool's lock guards it.
	predecessor *reception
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

// progress is what a reception has met with.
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

func newReception(
	ctx context.Context,
	config *Config,
	t *tuner,
	tuning allocate.Tuning,
	frequencies *directory.Frequencies,
	wake func(),
) *reception {
	rx := &reception{config: config, tuning: tuning, tuner: t, driver: t.device.driver, foundBy: t.device.foundBy}
	rx.wake = wake
	rx.ctx, rx.cancel = context.WithCancel(ctx)
	rx.relay = newRelay(rx)
	rx.ended = make(chan struct{})
	rx.playedAt = map[media.ServiceID]time.Time{}
	rx.entry = frequencies.Entry(rx.place())
	rx.isKnown = frequencies.Has(rx.place())
	rx.plpSelector = &plpSelector{entry: rx.entry, currentUse: rx.currentUse, wanted: rx.entry.PLPs()}

	return rx
}

func (rx *reception) isRaw() bool { return rx.tuning.Number == "" }

func (rx *reception) place() directory.Place {
	return directory.Place{Device: rx.tuner.device.ID, Channel: rx.tuning.Channel}
}

func (rx *reception) signalKey() signalKey {
	return signalKey{Place: rx.place(), number: rx.tuning.Number}
}

// run receives until the reception is cancelled. It begins once earlier receptions have left its tuner and its sink.
func (rx *reception) run() {
	defer close(rx.ended)
	for _, g := range []gate{rx.tuner.gate, rx.sinkGate} {
		if !g.enter(rx.ctx) {
			return
		}
		defer g.leave()
	}

	if err := rx.receive(); err != nil && !errors.Is(err, context.Canceled) {
		rx.Fail(err)
	}

	rx.tasks.Wait()
}

func (rx *reception) hasEnded() bool {
	select {
	case <-rx.ended:
		return true
	default:
		return false
	}
}

func (rx *reception) receive() error {
	receiver := rx.config.NewReceiver(rx.ctx, rx.foundBy.Input, rx.sinkKey, rx.wrap)
	defer receiver.Close()

	if rx.isRaw() {
		receiver.Identify = rx.identify
		rx.groups = receiver.Groups
		if !rx.IsScanning() { // a scan takes nothing for granted
			receiver.Recall(rx.entry.Signaling())
		}

		defer func() {
			isBackground := rx.currentUse().purpose == BackgroundScanning
			rx.entry.RememberSignaling(receiver.Remember(), isBackground)
		}()
	}

	request := driver.Request{
		Tuner:     rx.tuner.number,
		Channel:   rx.tuning.Channel,
		Number:    rx.tuning.Number,
		IsKnown:   rx.isKnown,
		Reception: rx,
	}

	options := input.Options{Clock: rx.config.Clock, Faults: rx.foundBy.Faults, Log: slog.New(slog.DiscardHandler)}
	in, err := rx.driver.Tune(rx.ctx, request, options)
	if err != nil {
		return err
	}

	rx.note(func(p *progress) { p.input = in })
	rx.Go(func() {
		clock.Every(rx.ctx, rx.config.Clock, signalInterval, func() {
			signal := rx.driver.Signal(rx.ctx, request)
			rx.note(func(p *progress) { p.signal = signal })
		})
	})

	return in.Run(rx.ctx, receiver, nil)
}

func (rx *reception) wrap(sink receive.Sink) receive.Sink {
	if rx.isRaw() {
		return &rawSink{Sink: sink, reception: rx, aliases: map[media.ServiceID]media.ServiceID{}}
	}

	if service := rx.config.Store.Service(rx.tuning.Service); service != nil {
		return &deviceStreamSink{reception: rx, service: service}
	}

	return receive.Discard{}
}

func (rx *reception) identify(slt *lls.SLT) uint16 {
	bsid := rx.entry.Identify(slt, rx.wantedPLPs())
	rx.note(func(p *progress) {
		if rx.confirm != nil {
			rx.confirm()
		}

		if p.firstSLTAt.IsZero() {
			p.firstSLTAt = rx.config.Clock.Now()
		}
	})

	return bsid
}

func (rx *reception) note(change func(*progress)) {
	rx.mu.Lock()
	defer rx.mu.Unlock()

	change(&rx.state)
}

func (rx *reception) progress() progress {
	rx.mu.Lock()
	defer rx.mu.Unlock()

	return rx.state
}

func (rx *reception) notePlayed(id media.ServiceID) {
	rx.note(func(p *progress) {
		if p.playedAt.IsZero() {
			rx.wake() // a predecessor may be waiting to give up its tuner
		}

		p.playedAt = rx.config.Clock.Now()
		rx.playedAt[id] = p.playedAt
	})
}

func (rx *reception) played() map[media.ServiceID]time.Time {
	rx.mu.Lock()
	defer rx.mu.Unlock()

	return maps.Clone(rx.playedAt)
}

func (rx *reception) isPlaying(now time.Time) bool {
	p := rx.progress()
	return p.failure == nil && now.Sub(p.playedAt) <= flowTime
}

// problem returns why the tuner delivers nothing, unless the antenna is to blame. The pool's lock must be held.
func (rx *reception) problem() error {
	failure := rx.progress().failure
	switch {
	case rx.tuner.device.isUnreachable:
		return driver.ErrUnreachable
	case errors.Is(failure, driver.ErrNoSignal):
		return nil
	}

	return failure
}

func (rx *reception) setUse(u use) {
	rx.mu.Lock()
	defer rx.mu.Unlock()

	rx.use = u
}

func (rx *reception) currentUse() use {
	rx.mu.Lock()
	defer rx.mu.Unlock()

	return rx.use
}

func (rx *reception) Go(task func()) { rx.tasks.Go(task) }

func (rx *reception) IsScanning() bool { return rx.currentUse().purpose == Scanning }

func (rx *reception) Fail(err error) {
	rx.note(func(p *progress) {
		p.failure = err
		p.answeredAt = rx.config.Clock.Now()
	})
	rx.wake()
}

func (rx *reception) Opened(plps []int, confirm func()) {
	now := rx.config.Clock.Now()
	rx.noteOpened(plps, now)
	rx.note(func(p *progress) {
		rx.confirm = confirm
		if p.openedAt.IsZero() {
			p.openedAt = now
		}
	})
}
