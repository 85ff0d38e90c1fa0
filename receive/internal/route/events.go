package route

import (
	"encoding/binary"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

const (
	boxHeaderSize = 8
	// An event with a time of its own is announced early only if that lies so near its segment's expected start.
	maxEarlyError = 100 * time.Millisecond
	maxEarlyLead  = time.Minute
)

// segmentPlace is what an emsg box is timed from and tied to.
type segmentPlace struct {
	period      *mpd.Period
	counter     uint32
	start, skew time.Duration
	// isGuess is true if the segment is only taken to follow the one before it.
	isGuess bool
}

// announceEarlyEvents announces the events at the start of an unfinished segment, which is taken to
// follow the last one. They would otherwise be a whole segment late.
func (c *channel) announceEarlyEvents(s *objectState, now time.Time) {
	o := s.object
	if len(o.Have) == 0 || o.Have[0].From > 0 || c.track.next.period == nil {
		return
	}

	have := o.Have[0].To
	for s.scanned+boxHeaderSize <= have {
		size := int64(binary.BigEndian.Uint32(o.Data[s.scanned:]))
		if size < boxHeaderSize || size > assembly.MaxObjectSize || !isMedia(o.Data) {
			s.scanned = assembly.MaxObjectSize
			return
		}

		end := s.scanned + int(size)
		if string(o.Data[s.scanned+4:s.scanned+boxHeaderSize]) == "emsg" {
			if end > have {
				return
			}

			// A bad box is counted when its segment is whole.
			_ = c.service.segmenter.announceInband(o.Data[s.scanned:end], c.track.next, now)
		}

		s.scanned = end
	}
}

// announce hands on the events of a whole segment, and of its Period if that has just come on the air.
func (s *segmenter) announce(c *channel, p place, segment *media.Segment, data []byte) {
	at := segmentPlace{period: p.period, counter: 0, start: segment.Position(), skew: segment.Skew}
	first := p.representation.Template.StartNumber
	if p.number >= first && !p.representation.Template.ByTime() {
		at.counter = uint32(p.number - first)
	} else {
		at.counter = uint32((at.start - segment.Period.Origin + segment.Length()/2) / segment.Length())
	}

	if err := s.announceInband(data, at, segment.Arrived); err != nil {
		c.fault(fault.BadEvent, err)
	}

	at.isGuess = true
	at.counter++
	at.start += segment.Length()
	c.track.next = at
	s.announceListed(p.period, segment.Arrived)
}

func (s *segmenter) announceInband(data []byte, at segmentPlace, now time.Time) (err error) {
	for _, box := range bmff.All(data, "emsg") {
		message, parseErr := event.Parse(box)
		if parseErr != nil {
			err = parseErr
			continue
		}

		origin := at.start
		if message.Absolute {
			origin = -at.skew
		}

		e := media.NewEvent(media.FromEmsg, &message, origin)
		if at.isGuess &&
			(e.Position < at.start-maxEarlyError || e.Position > at.start+maxEarlyLead) &&
			message.Absolute {
			continue // the station's clock may have jumped, which only the whole segment can tell
		}

		e.Object = event.EmsgObject(s.mpd.ID, at.period.Name, at.counter, box.Raw)
		e.Arrived = now
		s.host.AddEvent(e)
	}

	return err
}

// announceListed hands on a Period's EventStreams, once for each version of the MPD.
func (s *segmenter) announceListed(period *mpd.Period, now time.Time) {
	if s.announced[period] {
		return
	}

	s.announced[period] = true
	var origin time.Duration
	if len(period.Representations) > 0 {
		origin = presentationTimeOffset(&period.Representations[0])
	}

	for _, stream := range period.EventStreams {
		for _, listed := range stream.Events {
			message := event.FromStream(&stream, &listed)
			e := media.NewEvent(media.FromMPD, &message, origin)
			e.Object = event.EmsgObject(s.mpd.ID, period.Name, 0, message.Emsg())
			e.Document = s.document
			e.Arrived = now
			e.Anonymous = !listed.HasID
			e.Period = period.ID
			e.Scheduled = period.Start + e.Position - origin
			s.host.AddEvent(e)
		}
	}
}
