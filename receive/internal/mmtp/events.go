package mmtp

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

const (
	maxEventsPerMPU = 256
	maxEventStreams = 32
	// eventTimescale is the timescale of an AEI's events in the MPD, where event times count from 1970.
	eventTimescale = 1000
)

// addEvents reads evti boxes (A/337 §5.1.2), and announces them before the MPU's media is in.
func (f *flow) addEvents(m *mpu, boxes []bmff.Box) {
	room := maxEventsPerMPU - len(m.events)
	for _, box := range boxes[:min(len(boxes), room)] {
		message, err := event.Parse(box)
		if err != nil {
			f.fault(fault.BadEvent, err)
			continue
		}

		isRepeat := slices.ContainsFunc(m.events, func(e event.Message) bool {
			return e.Scheme == message.Scheme && e.Value == message.Value && e.ID == message.ID
		})
		if !isRepeat {
			m.events = append(m.events, message)
		}

		stream := mpd.Descriptor{Scheme: message.Scheme, Value: message.Value}
		if !slices.Contains(f.asset.eventStreams, stream) && len(f.asset.eventStreams) < maxEventStreams {
			f.asset.eventStreams = append(f.asset.eventStreams, stream)
		}
	}

	if start, timed := f.clock.Start(m.number, m.first, f.usualLength); timed {
		f.announceEvents(m, start)
	}
}

func (f *flow) announceEvents(m *mpu, start time.Time) {
	for _, message := range m.events[m.announced:] {
		e := media.NewEvent(media.FromEvti, &message, time.Duration(start.UnixNano()))
		e.Object = event.EvtiObject(f.asset.ID, m.number, message.Evti())
		e.Arrived = m.last
		f.service.host.AddEvent(e)
	}

	m.announced = len(m.events)
}

// applyAEI announces an AEI's events, and restates them for the MPD.
func (s *Service) applyAEI(document []byte, now time.Time) error {
	aei, err := event.ParseAEI(document)
	if err != nil {
		return fmt.Errorf("AEI: %w", err)
	}

	s.eventStreams = nil
	for _, stream := range aei.Streams {
		restated := mpd.EventStream{Descriptor: stream.Descriptor, Timescale: eventTimescale}
		for _, listed := range stream.Events {
			e := media.NewListedEvent(aei, &stream, &listed, document, now)
			s.host.AddEvent(e)

			listed.Time = uint64(media.Ticks(e.Position, eventTimescale))
			listed.Duration = uint64(media.Ticks(max(e.Duration, 0), eventTimescale))
			restated.Events = append(restated.Events, listed)
		}

		s.eventStreams = append(s.eventStreams, restated)
	}

	return nil
}
