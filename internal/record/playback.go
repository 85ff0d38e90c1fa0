package record

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/record/segmentlog"
)

const (
	// playbackTime is how long a recording stays in memory after its last request.
	playbackTime = 2 * time.Minute
	maxPlaybacks = 32
)

// openRecording is a recording whose index is in memory.
type openRecording struct {
	source *playback.Recording
	usedAt time.Time
}

// Play returns a recording as a source, and reads the recording's index if that is not in memory.
func (l *Library) Play(id string) (playback.Source, error) {
	if source := l.openSource(id); source != nil {
		return source, nil
	}

	r, err := l.Get(id)
	if err != nil {
		return nil, err
	}

	if r.State == StateFailed {
		return nil, r.failure()
	}

	if r.needsTuner() {
		return nil, playback.UnplayableError{State: media.StateTuning}
	}

	log, err := segmentlog.ReadLog(l.logDir(id))
	if err != nil {
		return nil, RefusalError(fmt.Sprint("the recording cannot be read; is its disk there? ", err))
	}

	presentation := log.Presentation()
	presentation.Ended = true

	return l.publishSource(id, presentation, r.Start), nil
}

func (l *Library) openSource(id string) *playback.Recording {
	l.mu.Lock()
	defer l.mu.Unlock()

	p := l.playbacks[id]
	if p == nil {
		return nil
	}

	p.usedAt = l.config.Clock.Now()
	return p.source
}

// publishSource lets players have a recording's presentation.
func (l *Library) publishSource(id string, presentation timeline.Presentation, anchor time.Time) *playback.Recording {
	l.mu.Lock()
	defer l.mu.Unlock()

	p := l.playbacks[id]
	if p == nil {
		p = &openRecording{source: playback.NewRecording(id, 2*maxLength)}
		l.playbacks[id] = p
	}

	p.usedAt = l.config.Clock.Now()
	p.source.Publish(presentation, anchor)
	return p.source
}

func (l *Library) sweepPlaybacks() {
	l.mu.Lock()
	defer l.mu.Unlock()

	byUse := func(a, b string) int { return l.playbacks[b].usedAt.Compare(l.playbacks[a].usedAt) }
	for n, id := range slices.SortedFunc(maps.Keys(l.playbacks), byUse) {
		p := l.playbacks[id]
		isIdle := l.jobs[id] == nil && (n >= maxPlaybacks || l.config.Clock.Now().Sub(p.usedAt) > playbackTime)
		if isIdle {
			delete(l.playbacks, id)
		}
	}
}
