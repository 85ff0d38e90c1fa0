package mpd

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const maxEvents = 1024 // in one stream

// ParseEventStreams reads the EventStream elements of a Period, or of a document that borrows them.
func ParseEventStreams(parent xmldoc.Element) []EventStream {
	return xmldoc.Map(limit(parent.All("EventStream")), parseEventStream)
}

// EventStream is a Period's events of one scheme.
type EventStream struct {
	Descriptor
	Timescale              uint32
	PresentationTimeOffset uint64
	Events                 []Event
}

// Event is one entry of an EventStream, timed in the stream's ticks.
type Event struct {
	Time        uint64
	Duration    uint64 // 0 if unknown
	ID          uint32
	HasID       bool
	Base64      bool
	MessageData string
	Text        string
	Children    []xmldoc.Element // of other namespaces; never modified
}

func parseEventStream(e xmldoc.Element) EventStream {
	events := e.All("Event")
	return EventStream{
		Descriptor:             parseDescriptor(e),
		Timescale:              max(xmldoc.Uint[uint32](e, "timescale"), 1),
		PresentationTimeOffset: xmldoc.Uint[uint64](e, "presentationTimeOffset"),
		Events:                 xmldoc.Map(events[max(0, len(events)-maxEvents):], parseEvent),
	}
}

func parseEvent(e xmldoc.Element) Event {
	id, hasID := xmldoc.ParseUint[uint32](e.Get("id"))
	return Event{
		Time:        xmldoc.Uint[uint64](e, "presentationTime"),
		Duration:    xmldoc.Uint[uint64](e, "duration"),
		ID:          id,
		HasID:       hasID,
		Base64:      e.Get("contentEncoding") == "base64",
		MessageData: e.Get("messageData"),
		Text:        e.Content(),
		Children:    e.Foreign(Namespace),
	}
}

// Data returns the event's message.
func (e *Event) Data() []byte {
	text := cmp.Or(e.MessageData, e.Text)
	decoded, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
	if e.Base64 && err == nil {
		return decoded
	}

	data := []byte(text)
	for _, child := range e.Children {
		_, element, _ := bytes.Cut(child.Document(), []byte("?>"))
		data = append(data, bytes.TrimSpace(element)...)
	}

	return data
}

// AddTo writes the stream inside a Period.
func (s EventStream) AddTo(period xmldoc.Element) {
	stream := s.Descriptor.AddTo(period, "EventStream")
	if !stream.Exists() {
		return
	}

	stream.Set("timescale", s.Timescale).SetIf("presentationTimeOffset", s.PresentationTimeOffset)
	for _, event := range s.Events {
		e := stream.AddText("Event", event.Text).Set("presentationTime", event.Time).
			SetIf("duration", event.Duration).SetIf("messageData", event.MessageData)
		if event.HasID {
			e.Set("id", event.ID)
		}

		if event.Base64 {
			e.Set("contentEncoding", "base64")
		}

		e.AddCopies(event.Children)
	}
}
