// Package record schedules the household's recordings, makes them, and holds them for playing.
package record

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/record/segmentlog"
)

// State is where a recording is in its life.
type State string

// The states.
const (
	StateScheduled State = "scheduled"
	StateRecording State = "recording"
	StateDone      State = "done"
	StateFailed    State = "failed"
)

// Padding is how many seconds are recorded before the start and after the end.
type Padding struct {
	Before int `json:"paddingBefore,omitempty"`
	After  int `json:"paddingAfter,omitempty"`
}

// Recording describes one. Its JSON is both stored and served.
type Recording struct {
	ID      string          `json:"id"`
	Service media.ServiceID `json:"service"`
	// Channel is the number and name that the service had.
	Channel string    `json:"channel"`
	Start   time.Time `json:"start"`
	End     time.Time `json:"end"`
	Padding
	Programme
	// Series is the id of the series that has scheduled it, or "".
	Series string `json:"series,omitempty"`
	// BookedAt is when the recording was scheduled. Earlier releases did not store that.
	BookedAt time.Time `json:"bookedAt,omitzero"`

	State State `json:"state"`
	// IsFinishing is true while all has been received, and its exported file is being written.
	IsFinishing bool   `json:"finishing,omitempty"`
	Problem     string `json:"problem,omitempty"`
	// File is the exported file's path within the folder of recordings, once it has one.
	File    string            `json:"file,omitempty"`
	Bytes   int64             `json:"bytes"`
	Seconds float64           `json:"seconds"`
	Holes   []segmentlog.Hole `json:"holes,omitempty"`
	// ReceivedFrom and ReceivedUntil are when its first and its latest media were on the air.
	ReceivedFrom  time.Time `json:"receivedFrom,omitzero"`
	ReceivedUntil time.Time `json:"receivedUntil,omitzero"`
}

// Programme is what the guide says of a recording.
type Programme struct {
	Title       string `json:"title"`
	Description string `json:"description,omitempty"`
	// ContentID is set for a recording that follows the guide.
	ContentID string `json:"contentId,omitempty"`
	// Episode is the same for two airings that are known to show the same, and else "".
	Episode string `json:"episode,omitempty"`
	IsFilm  bool   `json:"film,omitempty"`
	Year    string `json:"year,omitempty"`
}

func (r *Recording) from() time.Time { return r.Start.Add(-time.Duration(r.Before) * time.Second) }

func (r *Recording) until() time.Time { return r.End.Add(time.Duration(r.After) * time.Second) }

// needsTuner reports whether it has yet to receive anything.
func (r *Recording) needsTuner() bool {
	return r.State == StateScheduled || (r.State == StateRecording && !r.IsFinishing)
}

// failure is the answer to a player that asks for a recording which has failed.
func (r *Recording) failure() error { return RefusalError("nothing was recorded. " + r.Problem) }

// Series records each airing of a title on a service. Its JSON is both stored and served.
type Series struct {
	ID      string          `json:"id"`
	Service media.ServiceID `json:"service"`
	Channel string          `json:"channel"`
	Title   string          `json:"title"`
	Padding
	// Skipped holds the starts of the airings that the user has taken out.
	Skipped []time.Time `json:"skipped,omitempty"`
}

// newID returns one that cannot be guessed, and that can be a token in a segment's URL.
func newID() string { return strings.ToLower(rand.Text()[:16]) }
