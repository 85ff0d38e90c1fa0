package events

import (
	"math/rand/v2"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
)

// firstRequestID is where the ids that are reserved for requests begin.
const firstRequestID = 0xf000

// Notifier is the server's side of one EventNotify connection (A/337 §5.5). It has no socket.
type Notifier struct {
	*Subscription
	notifyID    uint16
	withObjects bool
	paused      map[eventStreamID]bool
}

type eventStreamID struct {
	serviceID uint16
	kind      event.Type
}

// NewNotifier subscribes to a broadcast stream. withObjects is NotificationType 1.
func (h *Hub) NewNotifier(bsid uint16, withObjects bool) *Notifier {
	return &Notifier{
		Subscription: h.Subscribe(bsid),
		notifyID:     uint16(rand.N(firstRequestID)),
		withObjects:  withObjects,
		paused:       map[eventStreamID]bool{},
	}
}

// Notifications returns a frame for each waiting event that is not paused.
func (n *Notifier) Notifications() (frames [][]byte) {
	for _, e := range n.Take() {
		if !n.paused[eventStreamID{serviceID: e.Service.Service, kind: e.Type()}] {
			frames = append(frames, n.frame(
				event.Frame{NotifyID: n.notifyID, ServiceID: e.Service.Service, Type: e.Type()},
				e,
			))
		}
	}

	return frames
}

// Handle acts on a client's frame, and returns the frames to answer with.
func (n *Notifier) Handle(data []byte) ([][]byte, error) {
	request, err := event.ParseRequest(data)
	if err != nil {
		return nil, err
	}

	frames := n.Notifications() // what came before a pause or resume is not subject to it
	key := (eventStreamID{serviceID: request.ServiceID, kind: request.Type})
	switch request.Action {
	case event.ActionPause:
		n.paused[key] = true
	case event.ActionResume:
		delete(n.paused, key)
	default:
		request.Action = event.ActionResponse
		frames = append(frames, n.frame(request, n.current(key)))
	}

	return frames, nil
}

// current returns the latest event of an event stream, or nil. An application's event is preferred to a
// table update.
func (n *Notifier) current(key eventStreamID) (latest *Event) {
	for _, e := range slices.Backward(n.hub.Since(media.ServiceID{BSID: n.bsid, Service: key.serviceID}, 0)) {
		if e.Type() == key.kind && (latest == nil || (latest.isTableUpdate() && !e.isTableUpdate())) {
			latest = &e
		}
	}

	return latest
}

func (n *Notifier) frame(f event.Frame, e *Event) []byte {
	if e != nil {
		f.Information = e.Object
		if n.withObjects {
			f.Object, f.Gzipped = e.object()
		}
	}

	return f.Marshal()
}
