package gateway

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/live"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

var errBehind = errors.New("files are arriving faster than they can be read")

// sink is the receive.Sink of one signal. It passes media to the cache, and tables, events and files to
// their own packages.
type sink struct {
	*live.Feed
	gateway *Gateway
	name    string
	faults  *fault.Counter
}

func (g *Gateway) newSink(name string, now func() time.Time, faults *fault.Counter) *sink {
	s := &sink{Feed: g.components.Store.NewFeed(name, now), gateway: g, name: name, faults: faults}
	s.Dropped = func(id media.ServiceID, reason error) { faults.Add(id.String(), fault.Misplaced, reason) }

	return s
}

// AddSegment puts a segment into its window, which may be what some events have needed to get their time.
func (s *sink) AddSegment(id media.ServiceID, segment *media.Segment) {
	s.Feed.AddSegment(id, segment)
	s.gateway.components.Events.PlacePending(id)
}

func (s *sink) UpdateService(info *media.Service) {
	before := s.Known(info.ID)
	s.Feed.UpdateService(info)
	if before == nil {
		s.gateway.components.Updates.Changed(events.TopicServices) // a page may be waiting to play it
	}

	for _, f := range info.Fragments {
		if before == nil || !bytes.Equal(before.Fragment(f.Kind).Data, f.Data) {
			s.gateway.components.Events.PublishUpdate(info.ID, &f, info.Entry.Signaling.Protocol == lls.ProtocolMMTP)
		}
	}
}

func (s *sink) RemoveService(id media.ServiceID) {
	s.Feed.RemoveService(id)
	s.gateway.components.Events.Forget(id)
}

// AddEvent publishes an event. One that came in the media is given the document that describes that
// media.
func (s *sink) AddEvent(id media.ServiceID, e *media.Event) {
	for _, kind := range []sls.Kind{sls.KindAEI, sls.KindMPD, sls.KindUSBD} {
		if e.Document == nil {
			e.Document = s.Known(id).Fragment(kind).Data
		}
	}

	s.count(id.String(), fault.OverLimit, s.gateway.components.Events.Publish(id, e))
}

// addAlerts takes an AEAT or a repeat of one. It does so at once, because an alert must not wait behind a large guide.
func (s *sink) addAlerts(t *media.Table) {
	s.count("", fault.BadTable, s.gateway.components.Alerts.AddTable(s.name, t))
	s.gateway.offerAlerts()
}

func (s *sink) noteAirTime(ahead time.Duration) {
	s.gateway.airClocks.note(s.name, airReading{ahead: ahead, at: s.gateway.config.Clock.Now()})
}

// AddTable stores an LLS table.
func (s *sink) AddTable(t *media.Table) {
	s.Feed.AddTable(t)
	if t.ID == lls.TableOnscreen {
		components := &s.gateway.components
		s.count("", fault.BadTable, components.Screens.AddTable(s.name, t))
		components.Updates.Changed(events.TopicServices)
		components.Updates.Changed(events.TopicAlerts)
	}
}

// AddFile queues a file, so that reception does not wait for the guide or the disk.
func (s *sink) AddFile(id media.ServiceID, f *media.File) {
	ofGuide := s.Known(id).Entry.Category == lls.CategoryGuide || strings.Contains(f.Type, "vnd.oma.bcast.sgd")
	if !s.gateway.fileWork.offer(len(f.Data), func() { s.storeFile(id, f, ofGuide) }) {
		s.count(id.String(), fault.NotStored, errBehind)
	}
}

// storeFile gives a file to the guide, or else keeps it as a file if the filter codes want it.
func (s *sink) storeFile(id media.ServiceID, f *media.File, ofGuide bool) {
	components := &s.gateway.components
	topics := []events.Topic{events.TopicApps, events.TopicAlerts}
	changed := false
	isPlainFile := true

	var err error
	if ofGuide {
		topics = []events.Topic{events.TopicGuide}
		changed, err = components.Guide.AddFile(id, f.Data, f.Arrived)
		isPlainFile = errors.Is(err, guide.ErrOtherFile)
	}

	switch {
	case isPlainFile && components.Settings.Wants(f.FilterCodes):
		changed, err = components.Files.Put(id, f)
		s.count(id.String(), fault.NotStored, err)
	case !isPlainFile && err != nil:
		s.count(id.String(), fault.BadGuide, fmt.Errorf("%q: %w", f.Name, err))
	}

	if changed {
		for _, topic := range topics {
			components.Updates.Changed(topic)
		}
	}
}

func (s *sink) count(service string, reason fault.Reason, err error) {
	if err != nil {
		s.faults.Add(service, reason, err)
	}
}
