package record

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	maxRecordings = 10_000
	maxSeries     = 256
	// ownFolder holds the segment logs within the folder of recordings. Media servers pass over a name that begins
	// with a dot.
	ownFolder = ".atsc3gw"
)

// ErrNotFound reports a recording or a series that does not exist.
var ErrNotFound = fmt.Errorf("recording %w", fault.ErrNotFound)

// Config is what a Library works with.
type Config struct {
	Clock    clock.Clock
	Log      *slog.Logger
	Dir      string
	Database *store.Database
	Store    *live.Store
	Guide    *guide.Guide
	Tuners   Tuners
	// TimeShift, if set, may hold the beginning of a recording that is asked for late.
	TimeShift *timeshift.Buffers
	// Export writes a recording as one file.
	Export func(ctx context.Context, r *Recording, source playback.Source, out io.Writer) error
	// Changed is called when the list has.
	Changed func()
}

// Library is safe for concurrent use. It never waits for the disk while it holds its lock.
type Library struct {
	config Config
	wake   chan struct{}
	// exporting lets one file be written at a time.
	exporting chan struct{}
	workers   sync.WaitGroup

	mu         sync.Mutex
	recordings map[string]*Recording
	series     map[string]*Series
	jobs       map[string]*job
	// exportedAt holds when a recording's file was last tried in vain.
	exportedAt map[string]time.Time
	playbacks  map[string]*openRecording
}

// job is the goroutine that records one recording and writes its file.
type job struct {
	cancel func()
	ended  chan struct{}
}

// New loads the recordings that the database holds.
func New(config Config) *Library {
	l := &Library{
		config:     config,
		wake:       make(chan struct{}, 1),
		exporting:  make(chan struct{}, 1),
		recordings: map[string]*Recording{},
		series:     map[string]*Series{},
		jobs:       map[string]*job{},
		exportedAt: map[string]time.Time{},
		playbacks:  map[string]*openRecording{},
	}

	store.Load(config.Database, store.TableRecordings, func(id string, r *Recording) { l.recordings[id] = r })
	store.Load(config.Database, store.TableSeries, func(id string, s *Series) { l.series[id] = s })
	return l
}

// Dir returns the folder of recordings.
func (l *Library) Dir() string { return l.config.Dir }

func (l *Library) logDir(id string) string { return filepath.Join(l.config.Dir, ownFolder, id) }

// List returns the recordings in the order of their starts.
func (l *Library) List() (all []Recording) {
	l.mu.Lock()
	defer l.mu.Unlock()

	for _, r := range l.recordings {
		all = append(all, *r)
	}

	slices.SortFunc(all, func(a, b Recording) int { return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.ID, b.ID)) })
	return all
}

// Get returns one recording.
func (l *Library) Get(id string) (Recording, error) {
	l.mu.Lock()
	defer l.mu.Unlock()

	if l.recordings[id] == nil {
		return Recording{}, ErrNotFound
	}

	return *l.recordings[id], nil
}

// update changes and stores a recording, unless the recording has been deleted.
func (l *Library) update(id string, change func(*Recording)) {
	l.mu.Lock()
	defer l.mu.Unlock()

	if r := l.recordings[id]; r != nil {
		before := *r
		change(r)
		if !reflect.DeepEqual(&before, r) {
			l.save(r)
		}
	}
}

func (l *Library) save(r *Recording) {
	l.recordings[r.ID] = r
	l.config.Database.Put(store.TableRecordings, r.ID, r)
	l.config.Changed()
}

func (l *Library) wakeLoop() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// now returns the time by the clock that some time was given in. A capture has a clock of its own, and its guide goes
// by that, but a client may as well go by the wall's.
func (l *Library) now(service media.ServiceID, given time.Time) time.Time {
	wall := l.config.Clock.Now()
	aired := l.config.Store.Now(service.BSID)
	if given.Sub(aired).Abs() < given.Sub(wall).Abs() {
		return aired
	}

	return wall
}

// Run starts each recording at its time and follows the guide, until ctx ends.
func (l *Library) Run(ctx context.Context) {
	const guideInterval = 20 * time.Second

	defer l.workers.Wait()
	l.workers.Go(func() { clock.Every(ctx, l.config.Clock, guideInterval, l.FollowGuide) })
	for {
		l.startJobs(ctx)
		l.sweepPlaybacks()
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		case <-l.config.Clock.After(time.Second):
		}
	}
}

func (l *Library) startJobs(ctx context.Context) {
	const (
		// leadTime lets the tuner lock and the signaling come before a recording starts.
		leadTime = 20 * time.Second
		// exportInterval is how often a file that could not be written is tried again.
		exportInterval = 10 * time.Minute
	)

	l.mu.Lock()
	defer l.mu.Unlock()

	for id, r := range l.recordings {
		isDue := r.State == StateRecording ||
			(r.State == StateScheduled && r.from().Sub(l.now(r.Service, r.End)) < leadTime) ||
			(r.State == StateDone && r.File == "" && l.config.Clock.Now().Sub(l.exportedAt[id]) > exportInterval)
		if !isDue || l.jobs[id] != nil {
			continue
		}

		jobCtx, cancel := context.WithCancel(ctx)
		j := &job{cancel: cancel, ended: make(chan struct{})}
		l.jobs[id] = j
		l.workers.Go(func() {
			defer l.endJob(id, j)
			l.make(jobCtx, id)
		})
	}
}

func (l *Library) endJob(id string, j *job) {
	l.mu.Lock()
	defer l.mu.Unlock()

	j.cancel()
	close(j.ended)
	if l.jobs[id] == j {
		delete(l.jobs, id)
	}
}

// Stop ends a recording now, and keeps what it has.
func (l *Library) Stop(id string) error {
	r, err := l.Get(id)
	if err != nil {
		return err
	}

	if r.State != StateRecording {
		return RefusalError("only a recording that is being made can be stopped")
	}

	l.skipInSeries(&r)
	l.update(id, func(r *Recording) {
		if now := l.now(r.Service, r.End); now.Before(r.until()) {
			r.End = now.UTC()
			r.After = 0
			r.ContentID = ""
			r.Episode = "" // a repeat may yet give the whole of it
		}
	})

	return nil
}

// Delete cancels a recording, and removes its files. Nothing else ever does.
func (l *Library) Delete(id string) error {
	r, release, err := l.seize(id)
	if err != nil {
		return err
	}

	defer release()
	if err := l.removeFiles(&r); err != nil {
		return RefusalError(fmt.Sprint("its files cannot be removed: ", err))
	}

	l.skipInSeries(&r)
	l.forget(id)
	return nil
}

// seize ends a recording's job, and keeps another from starting until it is released.
func (l *Library) seize(id string) (r Recording, release func(), err error) {
	own := &job{cancel: func() {}, ended: make(chan struct{})}
	if running := l.replaceJob(id, own); running != nil {
		running.cancel()
		<-running.ended
	}

	release = func() { l.endJob(id, own) }
	r, err = l.Get(id)
	if err != nil {
		release()
	}

	return r, release, err
}

func (l *Library) replaceJob(id string, j *job) (before *job) {
	l.mu.Lock()
	defer l.mu.Unlock()

	before = l.jobs[id]
	l.jobs[id] = j
	return before
}

func (l *Library) forget(id string) {
	l.mu.Lock()
	defer l.mu.Unlock()

	delete(l.recordings, id)
	delete(l.playbacks, id)
	delete(l.exportedAt, id)
	l.config.Database.Delete(store.TableRecordings, id)
	l.config.Changed()
}
