package live

import (
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Feed is one input's way into the store. When several inputs carry a service, the first input keeps the service until
// that input falls silent. One goroutine calls a Feed.
type Feed struct {
	// Dropped, if set, is told of each segment that does not fit its service's timeline.
	Dropped func(id media.ServiceID, reason error)

	store    *Store
	name     string
	fallback bool
	// known holds this input's description of each of its services, also of those that another input
	// delivers.
	known map[media.ServiceID]*media.Service
	now   func() time.Time

	mu     sync.Mutex
	tables []*media.Table // replaced, never modified
}

// NewFeed returns a feed for the input that has the given name and clock.
func (s *Store) NewFeed(name string, now func() time.Time) *Feed {
	f := &Feed{store: s, name: name, now: now, known: map[media.ServiceID]*media.Service{}}
	s.mu.Lock()
	defer s.mu.Unlock()

	s.feeds = append(s.feeds, f)
	return f
}

// Known returns what the feed last said of a service, or nil.
func (f *Feed) Known(id media.ServiceID) *media.Service { return f.known[id] }

// UpdateService adds a service or replaces its description.
func (f *Feed) UpdateService(info *media.Service) {
	f.known[info.ID] = info
	f.store.mu.Lock()
	defer f.store.mu.Unlock()

	service := f.store.services[info.ID]
	if service == nil && f.fallback {
		return
	}

	if service == nil {
		service = newService(f.store)
		f.store.services[info.ID] = service
	}

	service.update(f, info)
}

// RemoveService takes a service off the list.
func (f *Feed) RemoveService(id media.ServiceID) {
	delete(f.known, id)
	if service := f.store.Service(id); service != nil {
		service.remove(f)
	}
}

// AddSegment puts a segment into its service's window.
func (f *Feed) AddSegment(id media.ServiceID, segment *media.Segment) {
	if service := f.store.Service(id); service != nil && f.known[id] != nil {
		service.add(f, f.known[id], segment)
		f.store.makeRoom()
	}
}

// WantsChunks reports whether a player or a conversion has lately asked for a service in chunks.
func (f *Feed) WantsChunks(id media.ServiceID) bool {
	service := f.store.Service(id)
	return service != nil && service.wantsChunks()
}

// AddPartial takes what has arrived of a segment, and copies it.
func (f *Feed) AddPartial(id media.ServiceID, p *media.Partial) {
	if service := f.store.Service(id); service != nil {
		service.addPartial(f, p)
	}
}

func (f *Feed) noteDropped(id media.ServiceID, reason error) {
	if f.Dropped != nil {
		f.Dropped(id, reason)
	}
}

// End makes the presentations of the feed's services static.
func (f *Feed) End() {
	for id := range f.known {
		if service := f.store.Service(id); service != nil {
			service.end(f)
		}
	}
}
