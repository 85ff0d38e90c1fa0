// Package events hands application events, alerts and changes to their subscribers.
package events

import (
	"fmt"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// The stream of events that tell of changed signaling (A/337 §5.4).
const (
	TableScheme = "tag:atsc.org,2016:event"
	TableValue  = "stu"
)

const (
	maxHistory      = 256
	maxTableHistory = 16
	// maxRemembered is how many other events may pass before a repeat counts as new.
	maxRemembered = 8192
)

var hashSeed = maphash.MakeSeed()

// Event is an event that has been published.
type Event struct {
	*media.Event
	Service media.ServiceID
	// Sequence rises with each event of the gateway.
	Sequence uint64
	// Time is when the event happens in the service's presentation. It is valid only if Placed.
	Time   time.Duration
	Placed bool

	object func() (data []byte, gzipped bool)
}

// Type says whether the event is in the form of ROUTE or of MMT.
func (e *Event) Type() event.Type {
	if e.Source == media.FromAEI || e.Source == media.FromEvti {
		return event.TypeMMT
	}

	return event.TypeROUTE
}

func (e *Event) isTableUpdate() bool { return e.Scheme == TableScheme && e.Value == TableValue }

// Hub delivers each event once, however often it is repeated on the air.
type Hub struct {
	// Memory, if set, is charged for the histories. The largest gets shorter to fit.
	Memory *memory.Account

	// locate places a Position in a service's presentation.
	locate func(media.ServiceID, time.Duration) (time.Duration, bool)

	mu          sync.Mutex
	services    map[media.ServiceID]*history
	subscribers map[*Subscription]struct{}
	sequence    uint64
}

// history is one service's recent events, and the hashes by which their repeats are known.
type history struct {
	events       []*Event
	seen, before map[uint64]bool
	// hasPending is true if some events came before the presentation had begun.
	hasPending bool
	// bytes is about how much memory all this takes.
	bytes int
}

// measure brings bytes up to date. Events that follow each other often share their document.
func (h *history) measure() {
	const (
		eventSize = 512
		hashSize  = 24
	)

	h.bytes = (len(h.seen) + len(h.before)) * hashSize
	var previous []byte
	for _, e := range h.events {
		h.bytes += eventSize + len(e.Object) + len(e.Data)
		if len(e.Document) != len(previous) || (len(previous) > 0 && &previous[0] != &e.Document[0]) {
			h.bytes += len(e.Document)
		}

		previous = e.Document
	}
}

// fitHistories halves the largest history until all fit the budget. What remains of it is what repeats are known by.
func (h *Hub) fitHistories() {
	for {
		total := 0
		largest := new(history)
		for _, one := range h.services {
			total += one.bytes
			if one.bytes > largest.bytes {
				largest = one
			}
		}

		if h.Memory.Set(total) {
			return
		}

		if len(largest.events) == 0 {
			largest.before = nil
			largest.seen = map[uint64]bool{}
		}

		largest.events = slices.Clone(largest.events[(len(largest.events)+1)/2:])
		largest.measure()
	}
}

// NewHub returns a hub that places events with locate.
func NewHub(locate func(media.ServiceID, time.Duration) (time.Duration, bool)) *Hub {
	return &Hub{locate: locate, services: map[media.ServiceID]*history{}, subscribers: map[*Subscription]struct{}{}}
}

// Publish hands an event to the subscribers, unless it is a repeat. It never waits for one.
func (h *Hub) Publish(service media.ServiceID, received *media.Event) error {
	if len(received.Object) > event.MaxInformation {
		return fmt.Errorf("an event of %d bytes is over the limit of %d", len(received.Object), event.MaxInformation)
	}

	e := &Event{
		Event:   received,
		Service: service,
		object:  sync.OnceValues(func() ([]byte, bool) { return fitIntoFrame(received.Document) }),
	}

	e.Time, e.Placed = h.locate(service, e.Position)

	h.mu.Lock()
	defer h.mu.Unlock()

	if h.services[service] == nil {
		h.services[service] = &history{seen: map[uint64]bool{}}
	}

	if !h.services[service].add(e) {
		return nil
	}

	h.services[service].measure()
	h.fitHistories()
	h.sequence++
	e.Sequence = h.sequence
	for s := range h.subscribers {
		if s.bsid == service.BSID && !s.offer(e) {
			delete(h.subscribers, s)
		}
	}

	return nil
}

// PublishUpdate tells that a signaling table has changed. An MMT service gets it as evti.
func (h *Hub) PublishUpdate(service media.ServiceID, table *sls.Fragment, mmt bool) {
	message := event.Message{
		Scheme:    TableScheme,
		Value:     TableValue,
		Timescale: 1,
		ID:        uint32(h.lastSequence()),
		Data:      []byte(table.Kind.TableName()),
	}

	e := media.NewEvent(media.FromEmsg, &message, 0)
	e.Object = event.EmsgObject("", "", 0, message.Emsg())
	if mmt {
		e.Source = media.FromEvti
		e.Object = event.EvtiObject("", 0, message.Evti())
	}

	e.Position = media.Immediately
	e.Document = table.Data
	e.Arrived = table.Arrived
	_ = h.Publish(service, e) // it is far below the limit
}

func (h *Hub) lastSequence() uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()

	return h.sequence
}

// fitIntoFrame returns a document for an EventNotify frame. A document that is too large is gzipped, and nil stands for
// a document that is too large even then.
func fitIntoFrame(document []byte) (data []byte, gzipped bool) {
	if len(document) <= event.MaxObject {
		return document, false
	}

	data = gz.Deflate(document)
	if len(data) > event.MaxObject {
		return nil, false
	}

	return data, true
}

// add stores an event, and reports false if it is a repeat. It compares the data as well as the id,
// because stations use ids again after a restart.
func (h *history) add(e *Event) bool {
	key := maphash.Comparable(hashSeed, identityOf(e))

	repeat := h.seen[key] || h.before[key]
	h.seen[key] = true
	if len(h.seen) > maxRemembered {
		h.before = h.seen
		h.seen = map[uint64]bool{}
	}

	if repeat {
		return false
	}

	// Some stations change their MPD every second, which must not crowd out the rest.
	alike := func(other *Event) bool { return other.isTableUpdate() == e.isTableUpdate() }
	limit := maxHistory
	if e.isTableUpdate() {
		limit = maxTableHistory
	}

	for _, other := range h.events {
		if alike(other) {
			limit--
		}
	}

	if limit <= 0 {
		oldest := slices.IndexFunc(h.events, alike)
		h.events = slices.Delete(h.events, oldest, oldest+1)
	}

	h.events = append(h.events, e)
	h.hasPending = h.hasPending || !e.Placed

	return true
}

// identity is what two events have in common if one is a repeat of the other.
type identity struct {
	scheme, value string
	id            uint32
	data          uint64
	// An event that is listed in two Periods is the same only if it falls at the same time of the MPD.
	scheduled time.Duration
	// Without an id, only its place tells an event from others.
	period   string
	position time.Duration
}

func identityOf(e *Event) identity {
	own := identity{
		scheme:    e.Scheme,
		value:     e.Value,
		id:        e.ID,
		data:      maphash.Bytes(hashSeed, e.Data),
		scheduled: e.Scheduled.Round(time.Second / 10),
	}

	if e.Anonymous {
		own.period = e.Period
		own.position = e.Position
	}

	return own
}

// PlacePending gives the events that came before a service's presentation their time, if it has now begun.
// Later on, the station's clock may have jumped.
func (h *Hub) PlacePending(service media.ServiceID) {
	for _, pending := range h.pending(service) {
		placed := *pending
		placed.Time, placed.Placed = h.locate(service, pending.Position)
		if !placed.Placed {
			return
		}

		h.replace(pending, &placed)
	}
}

func (h *Hub) pending(service media.ServiceID) (events []*Event) {
	h.mu.Lock()
	defer h.mu.Unlock()

	history := h.services[service]
	if history == nil || !history.hasPending {
		return nil
	}

	for _, e := range history.events {
		if !e.Placed {
			events = append(events, e)
		}
	}

	history.hasPending = len(events) > 0

	return events
}

// replace puts a copy in an event's place in its history, because subscribers may be reading the original.
func (h *Hub) replace(old, e *Event) {
	h.mu.Lock()
	defer h.mu.Unlock()

	if history := h.services[e.Service]; history != nil {
		if i := slices.Index(history.events, old); i >= 0 {
			history.events[i] = e
		}
	}
}

// Since returns a service's recent events whose Sequence is above the given one.
func (h *Hub) Since(service media.ServiceID, sequence uint64) []Event {
	events := h.copySince(service, sequence)
	for i := range events {
		if e := &events[i]; !e.Placed {
			e.Time, e.Placed = h.locate(service, e.Position)
		}
	}

	return events
}

func (h *Hub) copySince(service media.ServiceID, sequence uint64) (events []Event) {
	h.mu.Lock()
	defer h.mu.Unlock()

	history := h.services[service]
	if history == nil {
		return nil
	}

	for _, e := range history.events {
		if e.Sequence > sequence {
			events = append(events, *e)
		}
	}

	return events
}

// Forget drops what is remembered of a service that has gone.
func (h *Hub) Forget(service media.ServiceID) {
	h.mu.Lock()
	defer h.mu.Unlock()

	delete(h.services, service)
}
