package record

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/record/tape"
)

const (
	// playbackTime is how long a recording stays in memory after its last request.
	playbackTime = 2 * time.Minute
	maxPlaybacks = 32
)

// playback is a recording as a service, so that it has all the views of a live one.
type playback struct {
	service *live.Service
	usedAt  time.Time
	isEnded bool
}

// Play returns a recording as a service, and reads its index if it is not in memory.
func (l *Library) Play(id string) (*live.Service, error) {
	if service := l.loadedPlayback(id); service != nil {
		return service, nil
	}

	r, err := l.Get(id)
	if err != nil {
		return nil, err
	}

	if r.needsTuner() || r.State == StateFailed {
		return nil, live.UnplayableError{State: media.StateTuning}
	}

	log, err := tape.ReadLog(l.tapeDir(id))
	if err != nil {
		return nil, RefusalError(fmt.Sprint("the recording cannot be read; is its disk there? ", err))
	}

	return l.setPlayback(&r, &log.Tape, r.Start, true), nil
}

func (l *Library) loadedPlayback(id string) *live.Service {
	l.mu.Lock()
	defer l.mu.Unlock()

	p := l.playbacks[id]
	if p == nil {
		return nil
	}

	p.usedAt = l.config.Clock.Now()
	return p.service
}

func (l *Library) setPlayback(r *Recording, t *tape.Tape, anchor time.Time, isEnded bool) *live.Service {
	past := &live.Past{Presentation: t.Presentation(), Token: r.ID, Depth: 2 * maxLength, Anchor: anchor}
	past.Ended = isEnded

	l.mu.Lock()
	defer l.mu.Unlock()

	p := l.playbacks[r.ID]
	if p == nil {
		p = &playback{service: l.config.Store.NewPlayback(&media.Service{ID: r.Service, Name: r.Channel}, past)}
		l.playbacks[r.ID] = p
	}

	p.usedAt = l.config.Clock.Now()
	p.isEnded = isEnded
	p.service.SetPast(past)
	return p.service
}

func (l *Library) sweepPlaybacks() {
	l.mu.Lock()
	defer l.mu.Unlock()

	byUse := func(a, b string) int { return l.playbacks[b].usedAt.Compare(l.playbacks[a].usedAt) }
	for n, id := range slices.SortedFunc(maps.Keys(l.playbacks), byUse) {
		p := l.playbacks[id]
		isIdle := l.jobs[id] == nil && (n >= maxPlaybacks || l.config.Clock.Now().Sub(p.usedAt) > playbackTime)
		p.service.SweepPlayback(isIdle)
		if isIdle {
			delete(l.playbacks, id)
		}
	}
}
