package transport

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
)

// programme is one service of the stream. Its tracks share one clock.
type programme struct {
	demuxer    *Demuxer
	id         media.ServiceID
	pmtPID     uint16
	patSection uint8

	pmt     []byte
	streams []*stream
	period  *media.Period
	// latest is the last timestamp, counted on through each wrap.
	latest          int64
	heardAt, lostAt time.Time
	// isScrambled is true while its picture or its sound is.
	isScrambled bool
}

// addPMT follows a PMT, and reports whether it has changed. A stream that stays as it was goes on undisturbed.
func (p *programme) addPMT(body []byte) bool {
	if p.pmt != nil && bytes.Equal(body, p.pmt) {
		return false
	}

	body = bytes.Clone(body)
	entries, err := mp2t.ParsePMT(body)
	if err != nil {
		p.fault(fault.BadSignaling, err)
		return false
	}

	if len(entries) > maxStreams {
		p.fault(fault.OverLimit, fmt.Errorf("more than %d streams", maxStreams))
		entries = entries[:maxStreams]
	}

	var streams []*stream
	for _, entry := range entries {
		s := newStream(p, &entry)
		if s == nil || slices.ContainsFunc(streams, func(other *stream) bool { return other.pid == s.pid }) {
			continue
		}

		if same := slices.IndexFunc(p.streams, s.isLike); same >= 0 {
			s = p.streams[same]
		}

		streams = append(streams, s)
	}

	for _, s := range p.streams {
		if !slices.Contains(streams, s) {
			s.flush()
		}
	}

	p.pmt = body
	p.streams = streams
	p.promiseTracks()

	return true
}

// promiseTracks begins a Period if the picture and the sounds are not those that were promised. Captions are never
// promised, since a station may send none for minutes.
func (p *programme) promiseTracks() {
	var tracks []media.TrackRef
	for _, s := range p.streams {
		if s.kind != media.Text {
			tracks = append(tracks, media.TrackRef{ID: s.trackID(), Kind: s.kind})
		}
	}

	if p.period == nil || !slices.Equal(tracks, p.period.Tracks) {
		p.period = &media.Period{Tracks: tracks}
	}
}

func (p *programme) has(kind media.Kind) bool {
	return slices.ContainsFunc(p.streams, func(s *stream) bool { return s.kind == kind })
}

// unwrap returns a timestamp on a clock that does not wrap, and that starts far enough from zero for any step back.
func (p *programme) unwrap(timestamp int64) int64 {
	p.latest += mp2t.Step(p.latest, timestamp)
	if p.latest < mp2t.TimeWrap/2 {
		p.latest += mp2t.TimeWrap
	}

	if p.latest > maxClock {
		p.latest = p.latest%mp2t.TimeWrap + mp2t.TimeWrap
	}

	return p.latest
}

// maxClock is ninety years.
const maxClock = mp2t.TimeWrap << 15

// publish hands on the samples of one segment.
func (p *programme) publish(track *media.Track, fragment bmff.Fragment) {
	fragment.Sequence = 1
	boxes := bmff.Segment{fragment}
	segment, err := media.NewSegment(track.Init, boxes, boxes.Marshal(track.Init.TrackID))
	if err != nil {
		p.fault(fault.BadSegment, err)
		return
	}

	segment.Track = track
	segment.Period = p.period
	segment.Arrived = p.demuxer.now
	p.demuxer.host.AddSegment(p.id, segment)
}

func (p *programme) fault(reason fault.Reason, detail error) {
	p.demuxer.host.Fault(p.id.String(), reason, detail)
}

func (p *programme) flush() {
	for _, s := range p.streams {
		s.flush()
	}
}

func (p *programme) describe(c mp2t.Channel) *media.Service {
	name := cmp.Or(c.Name, fmt.Sprint("Programme ", p.id.Service))
	described := &media.Service{
		ID:      p.id,
		Name:    name,
		Source:  media.SourceTransport,
		Stage:   media.StageDescribed,
		HeardAt: p.heardAt,
		LostAt:  p.lostAt,
		Entry: lls.Service{
			ID:        p.id.Service,
			Name:      name,
			Major:     c.Major,
			Minor:     c.Minor,
			Category:  lls.CategoryVideo,
			Protected: p.isScrambled,
		},
	}

	switch {
	case p.has(media.Video):
	case p.has(media.Audio):
		described.Entry.Category = lls.CategoryAudio
	default:
		described.Entry.Category = lls.CategoryData
		described.Stage = media.StageNoMedia
	}

	for _, s := range p.streams {
		described.Flows = append(described.Flows, s.flow)
	}

	return described
}
