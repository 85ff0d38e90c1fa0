package media

import (
	"bytes"
	"math"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

// EventSource is how an event was delivered (A/337 §5.1).
type EventSource string

// The sources.
const (
	FromMPD  EventSource = "mpd"
	FromEmsg EventSource = "emsg"
	FromAEI  EventSource = "aei"
	FromEvti EventSource = "evti"
)

// Immediately is the Position of an event that has no time of its own.
const Immediately = time.Duration(math.MinInt64)

// Event is an application event. Reception hands on every repeat of an event.
type Event struct {
	Source        EventSource
	Scheme, Value string
	ID            uint32
	// Anonymous is true if the event has no ID.
	Anonymous bool
	// Position is when the event happens, counted as Segment.Position is.
	Position time.Duration
	Duration time.Duration // negative if unknown
	Data     []byte
	// Period is the id of the Period that lists the event, if an MPD does. Scheduled is then its time in that MPD.
	Period    string
	Scheduled time.Duration

	// Object is the event as an emsg_object or evti_object (A/337 §5.2).
	Object []byte
	// Document is the MPD or AEI that lists it, if any.
	Document []byte
	Arrived  time.Time
}

// NewEvent places a message whose time counts from the Position origin.
func NewEvent(source EventSource, m *event.Message, origin time.Duration) *Event {
	e := &Event{
		Source:   source,
		Scheme:   m.Scheme,
		Value:    m.Value,
		ID:       m.ID,
		Data:     bytes.Clone(m.Data),
		Duration: -1,
		Position: origin + Duration(int64(min(m.Time, math.MaxInt64)), m.Timescale),
	}

	if m.Duration != event.UnknownDuration {
		e.Duration = Duration(int64(m.Duration), m.Timescale)
	}

	return e
}

// NewListedEvent places an event of an AEI, which was read from document.
func NewListedEvent(aei *event.AEI, stream *mpd.EventStream, listed *mpd.Event, document []byte, now time.Time) *Event {
	message := event.FromStream(stream, listed)
	e := NewEvent(FromAEI, &message, time.Duration(aei.Anchor.UnixNano()))
	e.Object = event.EvtiObject(aei.AssetID, aei.MPU, message.Evti())
	e.Document = document
	e.Arrived = now
	e.Anonymous = !listed.HasID
	return e
}
