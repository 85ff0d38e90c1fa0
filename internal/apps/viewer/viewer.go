// Package viewer links an app to the player of the page that has opened it.
package viewer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

const (
	maxViewers = 256
	// answerTime is how long a page may take to carry out a command.
	answerTime = 15 * time.Second
)

// The playback states of A/344 §9.13.3. Later editions add the unknown one.
const (
	StateUnknown = -1
	StatePlaying = 0
)

var (
	// ErrRefused reports a command that the page could not carry out.
	ErrRefused = errors.New("the player has refused")

	errTaken = fmt.Errorf("this id is in use, or more than %d pages have an app open", maxViewers)
)

// State is what a page says of its player.
type State struct {
	Service       string  `json:"service"`
	PlaybackState int     `json:"playbackState"`
	PlaybackRate  float64 `json:"playbackRate"`
	// CurrentTime is in seconds from StartDate, which is "" if the media has none.
	CurrentTime     float64 `json:"currentTime"`
	StartDate       string  `json:"startDate"`
	Volume          float64 `json:"volume"`
	Captions        bool    `json:"captions"`
	AudioLanguage   string  `json:"audioLanguage"`
	CaptionLanguage string  `json:"captionLanguage"`
	PageLanguage    string  `json:"pageLanguage"`
}

// Command is something that an app asks of the player.
type Command struct {
	ID   int    `json:"id"`
	Name string `json:"name"`
	// Values are its parameters.
	Values map[string]any `json:"values"`
}

// Report is a page's message: its state, and perhaps what has become of a command.
type Report struct {
	State   State `json:"state"`
	Done    int   `json:"done"`
	Refused bool  `json:"refused"`
}

// Viewer is one page with an app open. It is safe for concurrent use.
type Viewer struct {
	// Commands has those for the page to carry out. It is nil if there is no page.
	Commands chan Command
	clock    clock.Clock

	mu       sync.Mutex
	state    State
	stateAt  time.Time
	changed  chan struct{}
	lastID   int
	outcomes map[int]chan bool
	media    http.Handler
}

// Unlinked returns a viewer without a page, for an app that was opened by its URL alone. Its commands do nothing.
func Unlinked(c clock.Clock, language string) *Viewer {
	return &Viewer{
		clock: c,
		state: State{
			PlaybackState:   StateUnknown,
			PlaybackRate:    1,
			Volume:          1,
			AudioLanguage:   language,
			CaptionLanguage: language,
			PageLanguage:    language,
		},
		changed:  make(chan struct{}),
		outcomes: map[int]chan bool{},
	}
}

// State returns the player's state now, and a channel that is closed when the page next reports.
func (v *Viewer) State() (State, <-chan struct{}) {
	v.mu.Lock()
	defer v.mu.Unlock()

	return v.state, v.changed
}

// MediaTime returns the player's position now, in seconds.
func (v *Viewer) MediaTime() float64 {
	v.mu.Lock()
	defer v.mu.Unlock()

	if v.state.PlaybackState != StatePlaying {
		return v.state.CurrentTime
	}

	return v.state.CurrentTime + min(v.clock.Now().Sub(v.stateAt).Seconds(), 1)*v.state.PlaybackRate
}

// Take notes a page's report.
func (v *Viewer) Take(r Report) {
	v.mu.Lock()
	defer v.mu.Unlock()

	v.state = r.State
	v.stateAt = v.clock.Now()
	close(v.changed)
	v.changed = make(chan struct{})
	if outcome := v.outcomes[r.Done]; outcome != nil {
		outcome <- !r.Refused
		delete(v.outcomes, r.Done)
	}
}

// Do has the page carry out a command, and waits for that.
func (v *Viewer) Do(ctx context.Context, name string, values map[string]any) error {
	if v.Commands == nil {
		return nil
	}

	id, outcome := v.expectOutcome()
	defer v.dropOutcome(id)

	commands := v.Commands
	timeout := v.clock.After(answerTime)
	for {
		select {
		case commands <- Command{ID: id, Name: name, Values: values}:
			commands = nil
		case isDone := <-outcome:
			if !isDone {
				return ErrRefused
			}

			return nil
		case <-timeout:
			return ErrRefused
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (v *Viewer) expectOutcome() (id int, outcome <-chan bool) {
	v.mu.Lock()
	defer v.mu.Unlock()

	v.lastID++
	v.outcomes[v.lastID] = make(chan bool, 1)
	return v.lastID, v.outcomes[v.lastID]
}

func (v *Viewer) dropOutcome(id int) {
	v.mu.Lock()
	defer v.mu.Unlock()

	delete(v.outcomes, id)
}

// SetMedia names the app's origin, from which the player reads what the app has it play.
func (v *Viewer) SetMedia(origin http.Handler) {
	v.mu.Lock()
	defer v.mu.Unlock()

	v.media = origin
}

// Media returns the app's origin, or nil before the app has connected.
func (v *Viewer) Media() http.Handler {
	v.mu.Lock()
	defer v.mu.Unlock()

	return v.media
}

// Registry holds the viewers by the ids that their pages have made up. The zero value is ready to use.
type Registry struct {
	mu      sync.Mutex
	viewers map[string]*Viewer
}

// Add makes a viewer for a page. The caller must remove it.
func (r *Registry) Add(id string, c clock.Clock) (*Viewer, error) {
	r.mu.Lock()
	defer r.mu.Unlock()

	if r.viewers[id] != nil || len(r.viewers) >= maxViewers {
		return nil, errTaken
	}

	if r.viewers == nil {
		r.viewers = map[string]*Viewer{}
	}

	v := Unlinked(c, "")
	v.Commands = make(chan Command)
	r.viewers[id] = v
	return v, nil
}

// Remove forgets a viewer.
func (r *Registry) Remove(id string) {
	r.mu.Lock()
	defer r.mu.Unlock()

	delete(r.viewers, id)
}

// Find returns a viewer, or nil.
func (r *Registry) Find(id string) *Viewer {
	r.mu.Lock()
	defer r.mu.Unlock()

	return r.viewers[id]
}
