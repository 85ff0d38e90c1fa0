package route

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const (
	maxInits = 16
	// maxWait is how long a segment waits for its MPD and init segment.
	maxWait = 30 * time.Second
)

// segmenter turns a service's DASH objects into segments of tracks (A/331 §8.1.1).
type segmenter struct {
	host      delivery.Output
	mpd       *mpd.MPD
	document  []byte
	announced map[*mpd.Period]bool
	channels  []*channel
	periods   map[*mpd.Period]*media.Period
	pending   queue[pendingSegment]
}

func newSegmenter(out delivery.Output) segmenter {
	return segmenter{host: out, pending: queue[pendingSegment]{host: out}}
}

// trackState is what a channel remembers between segments.
type trackState struct {
	inits     []*media.Init // the latest last
	periodID  string
	decodeEnd uint64
	next      segmentPlace
	initTOI   uint32
	// namedInit is the latest init segment that an MPD has asked for by its name.
	namedInit *media.Init
	// recalledInit is the init segment of an earlier reception, until the station has sent one.
	recalledInit *media.Init
	salvage      salvage.Track
	published    int
	recent       []deliveredObject
	// latest describes the last segment, if the next can be handed on before it is whole.
	latest *media.Segment
}

type pendingSegment struct {
	channel *channel
	file    *media.File
	have    assembly.Ranges // nil if it is whole
}

var errNothingLeft = errors.New("nothing of the segment can be decoded")

func (p pendingSegment) boxes(init *media.Init) (bmff.Segment, error) {
	if p.have == nil {
		return init.ParseSegment(p.file.Data, p.channel.track.decodeEnd)
	}

	boxes := salvage.Read(init.Init, p.file.Data, p.have, p.channel.track.decodeEnd)
	if len(boxes) > 0 {
		return boxes, nil
	}

	return nil, errNothingLeft
}

func (p pendingSegment) size() int        { return len(p.file.Data) }
func (p pendingSegment) since() time.Time { return p.file.Arrived }
func (p pendingSegment) reason() error {
	lacks := "a Representation in the MPD"
	if len(p.channel.track.inits) == 0 {
		lacks = "an init segment"
	}

	return fmt.Errorf("%s: segment %q lacks %s", p.channel.stats.Name, p.file.Name, lacks)
}

// isMedia reports whether data starts with a box that an init or media segment can start with.
func isMedia(data []byte) bool {
	return len(data) >= 8 && slices.Contains(
		[]string{"ftyp", "styp", "moov", "moof", "sidx", "emsg", "prft", "free"}, string(data[4:8]))
}

// setMPD puts a version of the MPD in force, and announces the events of the Periods that are on the air.
// Those of other Periods cannot be placed in time yet.
func (s *segmenter) setMPD(manifest *mpd.MPD, document []byte, now time.Time) {
	s.mpd = manifest
	s.document = document
	s.periods = nil
	s.announced = map[*mpd.Period]bool{}
	for _, c := range s.channels {
		if c.track.published == 0 {
			c.track.latest = nil // it came from the MPD before
		}
	}

	hasBegun := slices.ContainsFunc(s.channels, func(c *channel) bool { return c.track.periodID != "" })
	for i := range manifest.Periods {
		period := &manifest.Periods[i]
		isOnAir := slices.ContainsFunc(s.channels, func(c *channel) bool { return c.track.periodID == period.ID })
		if (isOnAir && !s.hasLeft(i)) || (len(manifest.Periods) == 1 && !hasBegun) {
			s.announceListed(period, now)
		}
	}
}

// hasLeft reports whether any track has gone on to a Period after the nth.
func (s *segmenter) hasLeft(n int) bool {
	return slices.ContainsFunc(s.mpd.Periods[n+1:], func(later mpd.Period) bool {
		return slices.ContainsFunc(s.channels, func(c *channel) bool { return c.track.periodID == later.ID })
	})
}

func (s *segmenter) setChannels(channels []*channel) {
	s.channels = channels
	s.periods = nil
}

// add takes a file and reports true if it is an init or media segment. The codepoints for init segments
// are not consulted, because senders use 5, "new timeline", for every repeat.
func (s *segmenter) add(c *channel, file *media.File) bool {
	named := len(s.byName(file.Name)) > 0
	if !named && (!c.isStreaming() || !isMedia(file.Data)) {
		return false
	}

	if bmff.IsInit(file.Data) {
		init, rest := bmff.SplitFile(file.Data)
		s.addInit(c, file.Name, init)
		file.Data = rest
		if bmff.Find(rest, "moof") == nil {
			return true
		}
	}

	if p := (pendingSegment{channel: c, file: file, have: nil}); !s.publish(p) {
		s.pending.add(p)
	}

	return true
}

// addDamaged takes a segment with holes, and reports whether anything of it has been or may yet be
// handed on.
func (s *segmenter) addDamaged(c *channel, file *media.File, have assembly.Ranges) bool {
	p := pendingSegment{channel: c, file: file, have: have}
	before := c.track.published
	if !s.publish(p) && bytes.Contains(file.Data, []byte("moof")) {
		s.pending.add(p)
		return true
	}

	return c.track.published != before
}

func (s *segmenter) addInit(c *channel, name string, data []byte) {
	inits := c.track.inits
	n := len(inits)
	if n > 0 && inits[n-1].Name == name && bytes.Equal(inits[n-1].Data, data) {
		c.track.recalledInit = nil
		return
	}

	init, err := media.ParseInit(bytes.Clone(data))
	if err != nil {
		c.fault(fault.BadSegment, fmt.Errorf("init segment %q: %w", name, err))
		return
	}

	init.Name = name
	c.track.latest = nil
	isReplaced := func(other *media.Init) bool { return other.Name == name || other == c.track.recalledInit }
	inits = slices.DeleteFunc(inits, isReplaced)
	c.track.recalledInit = nil
	inits = append(inits, init)
	c.track.inits = inits[max(0, len(inits)-maxInits):]
	s.retry()
}

func (s *segmenter) retry() {
	if len(s.pending.items) > 0 {
		s.pending.retry(s.publish)
	}
}

// forget drops the segments that wait for a channel which no longer carries any.
func (s *segmenter) forget(c *channel) {
	s.pending.retry(func(p pendingSegment) bool {
		if p.channel == c {
			s.host.Fault(fault.Undescribed, p.reason())
		}

		return p.channel == c
	})
}

func (s *segmenter) expire(now time.Time) { s.pending.expire(now.Add(-maxWait)) }
func (s *segmenter) flush()               { s.pending.flush() }

// publish hands on a segment, or counts why it cannot. It reports false if the segment has to wait for
// more signaling.
func (s *segmenter) publish(p pendingSegment) bool {
	c := p.channel
	place, init := s.locate(p)
	if init == nil {
		return false
	}

	segment, err := c.track.read(init, p)
	if errors.Is(err, errNothingLeft) {
		return true
	}

	if err != nil {
		c.fault(fault.BadSegment, fmt.Errorf("%q: %w", p.file.Name, err))
		return true
	}

	c.track.periodID = place.period.ID
	c.track.published++
	segment.Name = p.file.Name
	segment.Arrived = p.file.Arrived
	s.describe(segment, c, place, init)
	c.track.latest = segment.Template()
	data := segment.Data
	s.host.AddSegment(segment)
	s.announce(c, place, segment, data)
	return true
}

// read passes a segment on unchanged, unless the segment is damaged or browsers would refuse its form.
func (s *trackState) read(init *media.Init, p pendingSegment) (*media.Segment, error) {
	boxes, err := p.boxes(init)
	if err != nil {
		return nil, err
	}

	s.decodeEnd = boxes.DecodeEnd()
	data := p.file.Data
	kept, cut := s.salvage.Keep(init.Init, boxes)
	cut = cut || p.have != nil
	if len(kept) == 0 {
		return nil, errNothingLeft
	}

	if cut || !boxes.Playable() {
		data = kept.Marshal(init.TrackID)
	}

	segment, err := media.NewSegment(init, kept, data)
	if err == nil {
		segment.Salvaged = cut
	}

	return segment, err
}
