package pool

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

const (
	stepInterval   = 250 * time.Millisecond
	searchInterval = 5 * time.Second
	signalInterval = time.Second
	// assignInterval is how often a change of the services or the settings is looked for.
	assignInterval = time.Second
	// releaseTime is how long a tuner stays with a channel that nobody asks for.
	releaseTime = time.Minute
	// Each frequency is visited this often, for this long, if a tuner is free.
	visitInterval = 20 * time.Minute
	visitTime     = 90 * time.Second
	// listenTurn is how long a tuner that keeps listening stays on a frequency in between, which is long enough to
	// lock and to hear an AEAT. After a failure, the frequency rests for a minute.
	listenTurn  = 10 * time.Second
	failureRest = time.Minute
)

// Config is what a Manager works with.
type Config struct {
	Spec     string
	Device   Device
	Clock    clock.Clock
	Log      *slog.Logger
	Faults   *fault.Counter
	Database *store.Database
	Store    *cache.Store
	// NewReceiver returns the receiver of an RF channel. It must pass its own sink through wrap.
	NewReceiver func(ctx context.Context, channel int, wrap func(receive.Sink) receive.Sink) *receive.Receiver
	// Wants reports whether files with some filter codes are worth a visit.
	Wants func(codes []uint32) bool
	// ListsATSC1, if set, reports whether the device's ATSC 1.0 channels are to be listed.
	ListsATSC1 func() bool
	// KeepsListening, if set, reports whether an idle tuner is to go round the frequencies without a pause.
	KeepsListening func() bool
	// Changed is called whenever the state of the scan has changed.
	Changed func()
	// Channels is the first and last RF channel to scan.
	Channels [2]int
	// ChannelList, if set, names the RF channels to scan in the place of Channels.
	ChannelList []int
}

// Manager is safe for concurrent use.
type Manager struct {
	config Config
	wake   chan struct{}

	// cleanups holds a goroutine for each released tuning, which waits for that tuning's own. It also holds the
	// one that asks whether the device is there.
	cleanups  sync.WaitGroup
	reporting atomic.Bool

	mu  sync.Mutex
	ctx context.Context
	// tuners is how many can do ATSC 3.0, or 0 until the device is found. plainTuners is how many more there are.
	tuners, plainTuners int
	// problem is why the device has not been found.
	problem error
	// isUnreachable is true while a device that has been found does not answer.
	isUnreachable bool
	frequencies   map[int]*frequency
	tunings       map[int]*tuning
	// lineup holds the device's own channels, and listed the ids of those that are services of their own.
	lineup     []virtualChannel
	lineupFeed *cache.Feed
	listed     map[media.ServiceID]bool
	standIns   map[media.ServiceID]standIn
	assignedAt time.Time
	// encrypted holds the services that only their media has shown to be.
	encrypted map[media.ServiceID]bool
	// streams holds the tunings of stand-ins.
	streams map[media.ServiceID]*tuning
	// releasing holds tunings that have been released, until their tuner is free.
	releasing      map[*tuning]bool
	scan           scan
	packets, bytes int64 // of tunings that have ended
}

// NewManager loads the frequencies that earlier scans have found.
func NewManager(config Config) *Manager {
	m := &Manager{
		config:      config,
		wake:        make(chan struct{}, 1),
		frequencies: map[int]*frequency{},
		tunings:     map[int]*tuning{},
		releasing:   map[*tuning]bool{},
		lineupFeed:  config.Store.NewFeed(config.Spec, config.Clock.Now),
		listed:      map[media.ServiceID]bool{},
		encrypted:   map[media.ServiceID]bool{},
		streams:     map[media.ServiceID]*tuning{},
	}

	store.Load(config.Database, store.TableFrequencies, func(key string, f *frequency) {
		// The same antenna may be reached under another spec, so all of a kind are ours.
		kind, _, _ := strings.Cut(config.Spec, ":")
		if strings.HasPrefix(key, kind) && f.Services != nil && f.BSIDs != nil {
			m.frequencies[f.Channel] = f
			m.updateServices(f)
		}
	})

	m.loadLineup()
	m.assignStandIns()

	return m
}

// Run looks for the device, and then manages it until ctx ends and every tuner is free.
func (m *Manager) Run(ctx context.Context) {
	for !m.search(ctx) {
		if clock.Sleep(ctx, m.config.Clock, searchInterval) != nil {
			return
		}
	}

	if device, ok := m.config.Device.(networkDevice); ok {
		m.cleanups.Go(func() { m.followPresence(ctx, device) })
	}

	// Before the first scan its channels stay unlisted, so that raw reception gets its chance.
	if m.hasScanned() {
		m.refreshLineup(ctx, false)
	}

	for ctx.Err() == nil {
		m.step()
		select {
		case <-m.wake:
		case <-m.config.Clock.After(stepInterval):
		case <-ctx.Done():
		}
	}

	m.releaseAll()
	m.cleanups.Wait()
}

func (m *Manager) hasScanned() bool {
	m.mu.Lock()
	defer m.mu.Unlock()

	return len(m.frequencies)+len(m.lineup) > 0
}

func (m *Manager) allTunings() []*tuning {
	return slices.AppendSeq(slices.Collect(maps.Values(m.tunings)), maps.Values(m.streams))
}

// hasRoom reports whether a tuner is free. ATSC 1.0 takes those that can do ATSC 3.0 last.
func (m *Manager) hasRoom(needsNextGen bool) bool {
	all := m.allTunings()
	nextGen := 0
	for _, t := range all {
		if t.needsNextGen() {
			nextGen++
		}
	}

	return len(all) < m.tuners+m.plainTuners && (!needsNextGen || nextGen < m.tuners)
}

func (m *Manager) releaseAll() {
	m.mu.Lock()
	defer m.mu.Unlock()

	for _, t := range m.allTunings() {
		m.release(t)
	}
}

// search looks for the device once, and reports whether it was found.
func (m *Manager) search(ctx context.Context) bool {
	tuners, err := m.config.Device.find(ctx)
	m.mu.Lock()
	defer m.mu.Unlock()

	if err != nil && (m.problem == nil || m.problem.Error() != err.Error()) {
		m.config.Log.Warn(err.Error(), "input", m.config.Spec)
	}

	m.problem = err
	if err == nil {
		m.ctx = ctx
		m.tuners = tuners
	}

	if device, ok := m.config.Device.(lineupDevice); ok {
		m.plainTuners = device.plainTuners()
	}

	m.config.Changed()
	return err == nil
}

// wakeLoop makes Run take its next step at once.
func (m *Manager) wakeLoop() {
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// step advances the scan, releases the tuners that are no longer needed, and starts a visit if one is
// due.
func (m *Manager) step() {
	m.mu.Lock()
	defer m.mu.Unlock()

	now := m.config.Clock.Now()
	m.stepScan(now)
	if now.Sub(m.assignedAt) >= assignInterval {
		m.assignedAt = now
		m.assignStandIns()
	}

	m.stepFallback(now)
	m.reportProblems()
	for _, t := range m.allTunings() {
		maps.DeleteFunc(t.viewers, func(_ viewer, at time.Time) bool { return now.Sub(at) > releaseTime })
		t.retryPLPs(now)

		if (t.purpose == Watching && len(t.viewers) == 0) || (t.purpose == Visiting && m.isVisitOver(t, now)) {
			m.release(t)
		}
	}

	due := m.dueForVisit(now)
	if due != nil && m.hasRoom(true) && !m.scan.running {
		m.tune(due.Channel, Visiting).isBrief = !m.needsFullVisit(due, now)
	}
}

// tune starts to receive an RF channel.
func (m *Manager) tune(channel int, purpose Purpose) *tuning {
	t := &tuning{channel: channel, purpose: purpose}
	m.tunings[channel] = t
	if f := m.frequencies[channel]; f != nil {
		t.wanted = f.PLPs
		m.updateServices(f)
	}

	m.start(t)

	return t
}

// tuneStandIn starts to receive the stand-in of a service.
func (m *Manager) tuneStandIn(id media.ServiceID) *tuning {
	t := &tuning{standIn: new(m.standIns[id]), service: id, purpose: Watching}
	m.streams[id] = t
	m.updateService(id)
	m.start(t)

	return t
}

// start runs a tuning, once the released tuners are free.
func (m *Manager) start(t *tuning) {
	t.manager = m
	t.started = m.config.Clock.Now()
	t.viewers = map[viewer]time.Time{}
	t.playedAt = map[media.ServiceID]time.Time{}
	t.ctx, t.release = context.WithCancel(m.ctx)

	releasing := maps.Clone(m.releasing)
	t.running.Go(func() {
		for earlier := range releasing {
			earlier.running.Wait()
		}

		if err := t.run(); err != nil && !errors.Is(err, context.Canceled) {
			t.fail(err)
		}
	})
}

// run receives the tuning's RF channel until it is released.
func (t *tuning) run() error {
	config := &t.manager.config
	receiver := config.NewReceiver(t.ctx, t.channel, func(sink receive.Sink) receive.Sink {
		if service := config.Store.Service(t.service); t.standIn != nil && service != nil {
			return &streamSink{tuning: t, service: service}
		}

		return &channelSink{Sink: sink, tuning: t, aliases: map[media.ServiceID]media.ServiceID{}}
	})
	defer receiver.Close()

	receiver.Identify = t.identify
	t.groups = receiver.Groups
	receiver.Recall(t.recall())
	defer func() { t.remember(receiver.Remember()) }()

	options := input.Options{Clock: config.Clock, Faults: config.Faults, Log: slog.New(slog.DiscardHandler)}
	in, err := config.Device.input(t, options)
	if err != nil {
		return err
	}

	t.setInput(in)
	t.running.Go(func() {
		clock.Every(t.ctx, config.Clock, signalInterval, func() {
			t.setSignal(config.Device.signal(t.ctx, t))
		})
	})

	return in.Run(t.ctx, receiver, nil)
}

func (t *tuning) setInput(in *input.Input) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	t.input = in
}

func (t *tuning) setSignal(signal *Signal) {
	t.manager.mu.Lock()
	defer t.manager.mu.Unlock()

	t.signal = signal
}

// release ends a tuning. Its tuner is free once its goroutines have returned.
func (m *Manager) release(t *tuning) {
	t.release()
	if t.standIn != nil {
		delete(m.streams, t.service)
	} else {
		delete(m.tunings, t.channel)
	}

	m.releasing[t] = true

	if t.input != nil {
		status := t.input.Status()
		m.packets += status.Packets
		m.bytes += status.Bytes
	}

	if f := m.frequencies[t.channel]; f != nil && t.purpose != Scanning {
		f.noteVisit(t, m.config.Clock.Now())
	}

	m.cleanups.Go(func() {
		t.running.Wait()
		m.finishRelease(t)
	})
}

func (m *Manager) finishRelease(t *tuning) {
	m.mu.Lock()
	defer m.mu.Unlock()

	delete(m.releasing, t)
	if t.standIn != nil {
		m.updateService(t.service)
	} else if f := m.frequencies[t.channel]; f != nil {
		m.updateServices(f)
	}
}

func (m *Manager) updateServices(f *frequency) {
	for id := range f.Services {
		m.updateService(id)
	}
}

func (m *Manager) tunedTo(id media.ServiceID) *tuning {
	for _, f := range m.frequenciesOf(id) {
		if t := m.tunings[f.Channel]; t != nil {
			return t
		}
	}

	return nil
}
