package session

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
)

// LeaseHolder stands for a viewer's address where the holders of the tuners are named.
const LeaseHolder = "a paused viewer"

// ErrNoChannel reports an id that no service has.
var ErrNoChannel = fmt.Errorf("service %w", fault.ErrNotFound)

// Channels opens the live channels for viewers. It is safe for concurrent use.
type Channels struct {
	Store *live.Store
	// Tune gets a service a tuner for the next seconds, or does nothing for a service that needs none.
	Tune func(ctx context.Context, id media.ServiceID, client string) error
	// TimeShift is nil where nothing is kept on disk.
	TimeShift *timeshift.Buffers
	// Switched, if set, is called when the household turns to another channel.
	Switched func()

	lastWatched atomic.Pointer[media.ServiceID]
}

// Open returns a channel.
func (c *Channels) Open(id media.ServiceID) (*Channel, error) {
	service := c.Store.Service(id)
	if service == nil {
		return nil, ErrNoChannel
	}

	return &Channel{channels: c, id: id, service: service}, nil
}

// LastWatched returns the channel that the household has last asked for.
func (c *Channels) LastWatched() (media.ServiceID, bool) {
	if id := c.lastWatched.Load(); id != nil {
		return *id, true
	}

	return media.ServiceID{}, false
}

func (c *Channels) noteWatched(id media.ServiceID) {
	before := c.lastWatched.Swap(&id)
	if (before == nil || *before != id) && c.Switched != nil {
		c.Switched()
	}
}

// HoldLeased keeps a channel tuned and on disk for a viewer who may never come back. It asks for the tuner as a guest,
// so that anybody who wants the tuner now gets it.
func (c *Channels) HoldLeased(ctx context.Context, id media.ServiceID) {
	if service := c.Store.Service(id); service != nil {
		c.TimeShift.Keep(service.Source())
		service.KeepWatched()
		_ = c.Tune(access.AsGuest(ctx), id, LeaseHolder) // a tuner may be free at the next try
	}
}

// Channel is a live service as a Playable.
type Channel struct {
	channels *Channels
	id       media.ServiceID
	service  *live.Service
}

// Title implements Playable.
func (c *Channel) Title() (media.ServiceID, string) {
	snapshot, _ := c.service.Snapshot()
	return c.id, strings.TrimSpace(snapshot.Channel() + " " + snapshot.Name)
}

// Origin returns the time in the presentation at which a channel that has ended starts, or 0 for a live channel.
func (c *Channel) Origin() time.Duration { return c.service.Source().Peek(playback.Newest).Origin }

// Source implements Playable.
func (c *Channel) Source(token string) playback.Source {
	return c.channels.TimeShift.Source(c.service.Source(), token)
}

// Window implements Playable. A viewer who gets no tuner can still play what the time-shift buffer holds.
func (c *Channel) Window(ctx context.Context, request Request) (playback.Window, error) {
	tunerErr := c.attend(ctx, request.Viewer, request.Decrypts)
	if !request.Rewind && tunerErr != nil {
		return playback.Window{}, tunerErr
	}

	source := c.service.Source()
	if request.Rewind {
		source = c.Source(request.Follows)
	}

	w, err := source.Window(ctx, request.Request)
	if err != nil {
		return w, cmp.Or(tunerErr, err)
	}

	w.Rewinds = request.Rewind

	return w, nil
}

// Hold does for a viewer who has paused what a request for a window would. The viewer must go on asking.
func (c *Channel) Hold(ctx context.Context, viewer Viewer) error {
	if viewer.Priority != Onlooker {
		c.service.KeepWatched()
	}

	return c.attend(ctx, viewer, false)
}

// attend gives a viewer the time-shift buffer and the tuner that its priority allows.
func (c *Channel) attend(ctx context.Context, viewer Viewer, decrypts bool) error {
	switch viewer.Priority {
	case Onlooker:
		return nil
	case Guest:
		ctx = access.AsGuest(ctx)
	case Household:
		c.channels.noteWatched(c.id)
		if viewer.CanPause {
			c.channels.TimeShift.Keep(c.service.Source())
		}
	}

	snapshot, _ := c.service.Snapshot()
	if !snapshot.State.MayPlay() && snapshot.State != media.StateNoMPD && !decrypts {
		return nil
	}

	return c.channels.Tune(ctx, c.id, viewer.Address)
}
