// Package inspect reads a capture from end to end and reports what it holds.
package inspect

import (
	"context"
	"crypto/x509"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/report"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Report is what a capture holds and what is wrong with it.
type Report struct {
	Input   input.Status `json:"input"`
	Seconds float64      `json:"seconds"`
	// Tables holds how many versions of each LLS table were seen.
	Tables   map[string]int `json:"tables"`
	Services []Service      `json:"services"`
	Faults   []fault.Count  `json:"faults"`
}

// Service is one service of a Report.
type Service struct {
	report.Service
	Signaling []string `json:"signaling"`
	Files     int      `json:"files"`
}

// Keeper is given what an inspection would otherwise only count. An error from it ends the inspection. It must not hold
// on to a segment's data.
type Keeper interface {
	KeepSegment(id media.ServiceID, key timeline.Key, s *media.Segment) error
	KeepFile(id media.ServiceID, f *media.File) error
	KeepService(s *media.Service, p timeline.Presentation) error
}

// inspector is the receive.Sink of an inspection. It keeps the services that the SLT drops on the way.
type inspector struct {
	receive.Discard

	*receive.Receiver
	keeper  Keeper
	fail    func(error)
	faults  *fault.Counter
	started time.Time
	// giveBack lets reception use a segment's buffer again.
	giveBack func(data []byte)
	tables   map[string]int
	services map[media.ServiceID]*service
}

type service struct {
	info     *media.Service
	timeline timeline.Timeline
	files    int
	// latest holds the data of each track's latest listed segment.
	latest map[string][]byte
}

// Run reads an input to its end and reports on it. faults must be the input's own counter, and keeper
// may be nil. If the input fails or ctx ends after some of it was read, that much is kept and reported.
func Run(
	ctx context.Context,
	in *input.Input,
	faults *fault.Counter,
	roots []*x509.Certificate,
	keeper Keeper,
) (*Report, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)

	s := &inspector{
		keeper:   keeper,
		fail:     stop,
		faults:   faults,
		tables:   map[string]int{},
		services: map[media.ServiceID]*service{},
	}

	s.Receiver = receive.New(s, faults)
	s.Keys.Roots = roots
	s.giveBack = s.ReuseBuffers()
	err := in.Run(ctx, s, nil)

	out := &Report{
		Input:    in.Status(),
		Seconds:  in.Now().Sub(s.started).Seconds(),
		Tables:   s.tables,
		Services: []Service{},
	}

	byChannel := func(a, b *service) int { return a.info.Compare(b.info) }
	for _, service := range slices.SortedFunc(maps.Values(s.services), byChannel) {
		service.timeline.End()
		if keeper != nil {
			s.check(keeper.KeepService(service.info, service.timeline.Presentation()))
		}

		out.Services = append(out.Services, service.report(in.Now()))
	}

	out.Faults = faults.Counts()
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}

	return out, err
}

func (s *service) report(now time.Time) Service {
	state := s.info.Obstacle()
	_, begun := s.timeline.Head()
	if s.timeline.IsEncrypted() {
		state = media.StateEncrypted
	} else if begun && state != media.StateEncrypted {
		state = media.StateEnded
	}

	out := Service{
		Service:   report.NewService(s.info, state, now, s.timeline.Tracks()),
		Signaling: []string{},
		Files:     s.files,
	}

	for _, fragment := range s.info.Fragments {
		out.Signaling = append(out.Signaling, string(fragment.Kind))
	}

	return out
}

func (s *inspector) check(err error) {
	if err != nil {
		s.fail(err)
	}
}

func (s *inspector) Push(d *udp.Datagram) {
	if s.started.IsZero() {
		s.started = d.Time
	}

	s.Receiver.Push(d)
}

func (s *inspector) UpdateService(info *media.Service) {
	if s.services[info.ID] == nil {
		s.services[info.ID] = s.newService(info.ID)
	}

	s.services[info.ID].info = info
}

func (s *inspector) newService(id media.ServiceID) *service {
	// No viewer is waiting, so a track may come as late as reception ever hands one on.
	const grace = 30 * time.Second

	return &service{latest: map[string][]byte{}, timeline: timeline.Timeline{
		Grace:   grace,
		Listed:  func(key timeline.Key, e *timeline.Entry) { s.keep(id, key, e) },
		Dropped: func(err error) { s.faults.Add(id.String(), fault.Misplaced, err) },
	}}
}

// keep hands a listed segment to the keeper. The timeline holds on to a copy without the data.
func (s *inspector) keep(id media.ServiceID, key timeline.Key, e *timeline.Entry) {
	if s.keeper != nil && !e.IsGap {
		s.check(s.keeper.KeepSegment(id, key, e.Segment))
	}

	if !e.IsGap {
		s.replaceLatest(s.services[id], e.Segment)
	}

	summary := *e.Segment
	summary.Data = nil
	e.Segment = &summary
}

// replaceLatest gives back the segment before one that has been listed. Only now is the timeline done with that: it may
// list one segment in two Periods, and makes stills from the latest.
func (s *inspector) replaceLatest(service *service, segment *media.Segment) {
	before := service.latest[segment.Track.ID]
	service.latest[segment.Track.ID] = segment.Data
	if len(before) > 0 && &before[0] != &segment.Data[0] {
		s.giveBack(before)
	}
}

func (s *inspector) AddSegment(id media.ServiceID, segment *media.Segment) {
	t := &s.services[id].timeline
	t.Add(segment)
	if s.keeper == nil {
		t.Trim(time.Minute, func(timeline.Key, *timeline.Entry) {})
	}
}

func (s *inspector) AddFile(id media.ServiceID, f *media.File) {
	s.services[id].files++
	if s.keeper != nil {
		s.check(s.keeper.KeepFile(id, f))
	}
}

func (s *inspector) AddTable(t *media.Table) { s.tables[t.ID.String()]++ }
