// Package session decides who may play what: it gets a viewer a tuner, a time-shift buffer and the right source, and
// says which channels a media server is offered. It knows no protocol, so every server can stand on it.
package session

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
)

// Priority is a viewer's right to a tuner.
type Priority int

// The priorities, from the lowest.
const (
	// Onlooker sees what is being received anyway, and starts nothing. A HEAD request is one.
	Onlooker Priority = iota
	// Guest gets only a tuner that the household has no use for. A page of another origin is one.
	Guest
	// Household gives way only to a recording.
	Household
)

// Viewer is whoever asks to play.
type Viewer struct {
	// Address names the viewer to others who find all tuners busy.
	Address  string
	Priority Priority
	// CanPause is false for a viewer of an endless stream, for whom nothing is kept on disk.
	CanPause bool
}

// Request is how a viewer asks for a window.
type Request struct {
	playback.Request
	Viewer Viewer
	// Rewind also asks for what the time-shift buffer has on disk.
	Rewind bool
	// Follows is the token of the timeline that the viewer's player has been following, or "".
	Follows string
}

// Playable is a channel or a recording.
type Playable interface {
	// Title returns the service that the media is from, and a name like "3.1 KSNV".
	Title() (media.ServiceID, string)
	// Window returns what a viewer is to play. The viewer must go on asking to keep a tuner.
	Window(ctx context.Context, request Request) (playback.Window, error)
	// Source returns what has the segments of the timeline with a token.
	Source(token string) playback.Source
}
