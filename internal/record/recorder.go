package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/disk"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/record/segmentlog"
)

const (
	// syncInterval is the most that a power cut loses.
	syncInterval = 4 * time.Second
	// saveInterval is how often a running recording's size is stored and shown.
	saveInterval = 10 * time.Second
	// lateTime is how long after its end a recording waits for its last segments.
	lateTime = 8 * time.Second
	// A recording lists what it lacks at either end only beyond tuningTime, or beyond handoverTime if it has had to
	// wait for a tuner.
	tuningTime   = 2 * lateTime
	handoverTime = 2 * time.Second
)

// recorder makes one recording. Only its own goroutine waits for the disk.
type recorder struct {
	*Library
	id string
	// log is nil until its files have been opened.
	log *segmentlog.Log

	// hasLooked is true once the recorder has seen the window after the start. All later media is recorded.
	hasLooked bool
	// from is where the recording starts in the timeline with the token.
	token string
	from  time.Duration

	// diskProblem and tunerProblem are why nothing is being recorded now.
	diskProblem, tunerProblem error
	// hasWaited is true once the recorder has been refused a tuner.
	hasWaited                   bool
	receivedFrom, receivedUntil time.Time
	anchor                      time.Time
	syncedAt, savedAt           time.Time
}

func (l *Library) newRecorder(r *Recording) *recorder {
	return &recorder{Library: l, id: r.ID, receivedFrom: r.ReceivedFrom, receivedUntil: r.ReceivedUntil}
}

// make brings a recording as far as it can come.
func (l *Library) make(ctx context.Context, id string) {
	r, err := l.Get(id)
	if err != nil {
		return
	}

	if r.needsTuner() && !l.newRecorder(&r).run(ctx) {
		return
	}

	l.finish(ctx, id)
}

// run records until the end, and reports whether there is anything to finish.
func (rec *recorder) run(ctx context.Context) bool {
	defer rec.close()
	defer rec.releaseTuner()
	for {
		r, err := rec.Get(rec.id)
		if err != nil {
			return false
		}

		now := rec.now(r.Service, r.End)
		if r.State == StateScheduled && r.from().Sub(now) > time.Minute {
			return false // the airing has moved
		}

		changed, isOver := rec.step(&r, now)
		if isOver {
			return rec.end(&r)
		}

		select {
		case <-ctx.Done():
			return false
		case <-changed:
		case <-rec.config.Clock.After(time.Second):
		}
	}
}

// step keeps the tuner and copies what is new. It returns a channel that tells of more.
func (rec *recorder) step(r *Recording, now time.Time) (changed <-chan struct{}, isOver bool) {
	isOver = now.Sub(r.until()) > lateTime
	service := rec.config.Store.Service(r.Service)
	if service == nil {
		rec.tunerProblem = errors.New("the channel has gone")
		return nil, isOver
	}

	if !isOver {
		service.KeepWatched()
		rec.holdTuner(r)
	}

	w := service.Source().Peek(playback.Newest)
	if now.Before(r.from()) {
		return w.Changed, false
	}

	if rec.log == nil || !rec.log.Continues(&w) {
		w = rec.allHeld(service)
	}

	span := rec.spanIn(&w, r, now)
	if w.HasBegun() && w.End > span.From && w.Start() < span.Until {
		rec.diskProblem = rec.copy(r, &w, span, now)
	}

	rec.report(isOver)
	hasAll := rec.log != nil && rec.log.IsComplete() && reaches(&w, span.Until)
	return w.Changed, isOver || (hasAll && rec.diskProblem == nil)
}

// reaches reports whether a window has all that it will ever have before some time.
func reaches(w *playback.Window, until time.Duration) bool {
	return w.HasBegun() && (w.Ended || timeline.LastSlot(&w.Presentation).End >= until)
}

// allHeld returns a service's live window with what the time-shift buffer has of the same timeline.
func (l *Library) allHeld(service *live.Service) playback.Window {
	token := service.Source().Peek(playback.Newest).Token
	return l.config.TimeShift.Source(service.Source(), token).Peek(playback.Interest{})
}

// airedAt returns when the end of a window was on the air.
func (rec *recorder) airedAt(w *playback.Window, now time.Time) time.Time {
	wall := rec.config.Clock.Now()
	if w.Ended && wall.Sub(now).Abs() > time.Second {
		return now // a capture's clock has stopped with it
	}

	return now.Add(-wall.Sub(w.Updated))
}

// spanIn returns the part of a window's timeline that belongs to a recording.
func (rec *recorder) spanIn(w *playback.Window, r *Recording, now time.Time) segmentlog.Span {
	span := segmentlog.Whole
	if !w.HasBegun() {
		rec.hasLooked = true
		return span
	}

	zero := rec.airedAt(w, now).Add(-w.End)
	if !rec.hasLooked {
		rec.hasLooked = true
		rec.token = w.Token
		rec.from = latest(r.from(), rec.receivedUntil).Sub(zero)
	}

	if w.Token == rec.token {
		span.From = rec.from
	}

	span.Until = r.until().Sub(zero)
	return span
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}

	return b
}

func (rec *recorder) copy(r *Recording, w *playback.Window, span segmentlog.Span, now time.Time) error {
	if err := rec.open(); err != nil {
		return err
	}

	before := rec.log.Length()
	zero := rec.airedAt(w, now).Add(-w.End)
	heldFrom := zero.Add(max(w.Start(), span.From))
	if before == 0 {
		rec.receivedFrom = heldFrom.UTC()
	}

	hole := heldFrom.Sub(latest(rec.receivedUntil, r.from()))
	err := rec.log.Copy(w, span, max(hole, 0))
	if rec.log.Length() > before {
		rec.receivedUntil = zero.Add(min(w.End, span.Until)).UTC()
	}

	rec.publish(false)
	if wall := rec.config.Clock.Now(); err == nil && wall.Sub(rec.syncedAt) >= syncInterval {
		rec.syncedAt = wall
		err = rec.log.Sync()
		if err != nil {
			rec.close() // the disk may come back, and then with other files
		}
	}

	return err
}

func (rec *recorder) open() (err error) {
	if rec.log == nil {
		dir := rec.logDir(rec.id)
		rec.log, err = segmentlog.OpenLog(dir, func(bytes int) error { return disk.Room(dir, int64(bytes)) })
	}

	return err
}

func (rec *recorder) close() {
	if rec.log != nil {
		_ = rec.log.Close() // what has not reached the disk is found when it is read
		rec.log = nil
	}
}

// publish lets players have what the segment log holds.
func (rec *recorder) publish(isEnded bool) {
	const maxDrift = 4 * time.Second

	if implied := rec.config.Clock.Now().Add(-rec.log.Length()); implied.Sub(rec.anchor).Abs() > maxDrift {
		rec.anchor = implied
	}

	presentation := rec.log.Presentation()
	presentation.Ended = isEnded
	rec.publishSource(rec.id, presentation, rec.anchor)
}

func (rec *recorder) problem() string {
	switch {
	case rec.diskProblem != nil:
		return fmt.Sprintf("It cannot be written to %s: %v", rec.config.Dir, rec.diskProblem)
	case rec.tunerProblem != nil:
		return fmt.Sprint("It cannot be received: ", rec.tunerProblem)
	}

	return ""
}

// report brings the recording's description up to date: its state at once, and its size now and then.
func (rec *recorder) report(isFinal bool) {
	wall := rec.config.Clock.Now()
	rec.update(rec.id, func(r *Recording) {
		r.State = StateRecording
		r.Problem = rec.problem()
		if rec.log != nil && (isFinal || r.Seconds == 0 || wall.Sub(rec.savedAt) >= saveInterval) {
			rec.savedAt = wall
			r.Bytes = rec.log.Bytes()
			r.Seconds = math.Round(rec.log.Length().Seconds()*1000) / 1000
			r.ReceivedFrom = rec.receivedFrom
			r.ReceivedUntil = rec.receivedUntil
			r.Holes = append(rec.holeAtStart(r), rec.log.Holes()...)
		}
	})
}

func (rec *recorder) holeAtStart(r *Recording) []segmentlog.Hole {
	tolerance := tuningTime

	// A hole that was listed before a restart stays.
	if rec.hasWaited || (len(r.Holes) > 0 && r.Holes[0].At == 0) {
		tolerance = handoverTime
	}

	return holeAtEdge(0, r.ReceivedFrom.Sub(r.from()), tolerance)
}

// holeAtEdge returns the hole for what a recording has missed at its beginning or its end, or none if that is within
// a tolerance.
func holeAtEdge(at float64, missed, tolerance time.Duration) []segmentlog.Hole {
	// More than a recording can last means that the two times are of different clocks.
	if missed <= tolerance || missed >= maxLength {
		return nil
	}

	return []segmentlog.Hole{{At: at, Seconds: math.Round(missed.Seconds())}}
}

// end closes the segment log, and reports whether it holds anything.
func (rec *recorder) end(r *Recording) bool {
	// After a restart it may be over without having been opened.
	if _, err := os.Stat(rec.logDir(rec.id)); err == nil {
		rec.diskProblem = cmp.Or(rec.open(), rec.diskProblem)
	}

	wasStarted := r.State == StateRecording
	rec.report(true)
	if rec.log != nil {
		rec.publish(true)
	}

	var hasMedia bool
	rec.update(rec.id, func(r *Recording) {
		hasMedia = r.Seconds > 0
		r.IsFinishing = hasMedia
		switch {
		case !hasMedia && !wasStarted:
			r.State = StateFailed
			r.Problem = cmp.Or(r.Problem, "The gateway was not running at that time.")
		case !hasMedia:
			r.State = StateFailed
			r.Problem = cmp.Or(r.Problem, "Nothing was received. Check the antenna.")
		default:
			r.Holes = append(r.Holes, holeAtEdge(r.Seconds, r.until().Sub(r.ReceivedUntil), tuningTime)...)
		}
	})

	return hasMedia
}
