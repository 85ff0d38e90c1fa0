// Package live holds what has been received: the services with their live windows, the LLS tables and the files. It
// owns every budget for them.
package live

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

// Store holds the services of all inputs, each with its live window.
type Store struct {
	// Memory, if set, is the budget for all that grows. The windows give way to its other uses.
	Memory *memory.Budget

	clock  clock.Clock
	depth  time.Duration
	budget int64
	// bytes is what the windows hold, without their conversions.
	bytes       atomic.Int64
	conversions *converted.Cache

	mu       sync.RWMutex
	services map[media.ServiceID]*Service
	feeds    []*Feed
	db       *store.Database // nil to remember nothing
}

// NewStore returns a store that keeps depth of each service, within budget bytes for all.
func NewStore(c clock.Clock, depth time.Duration, budget int64) *Store {
	s := &Store{clock: c, depth: depth, budget: budget, services: map[media.ServiceID]*Service{}}
	s.conversions = converted.New(c, func() *memory.Account { return s.Memory.Account(memory.DiskConversions) })

	return s
}

// Clock returns the gateway's clock.
func (s *Store) Clock() clock.Clock { return s.clock }

// Conversions returns the cache of all conversions, which shares the windows' budget.
func (s *Store) Conversions() *converted.Cache { return s.conversions }

// Unlisted returns a service that is on no list and receives nothing.
func (s *Store) Unlisted(info *media.Service) *Service {
	service := newService(s)
	service.listing.info = info

	return service
}

// Service returns a service, or nil. One that the SLT has dropped is found for
// a little longer, for the segments that were listed.
func (s *Store) Service(id media.ServiceID) *Service {
	s.mu.RLock()
	defer s.mu.RUnlock()

	return s.services[id]
}

// Snapshots describes the services in the order of their channel numbers.
func (s *Store) Snapshots() []Snapshot {
	var snapshots []Snapshot
	for _, service := range s.all() {
		if snapshot, listed := service.Snapshot(); listed {
			snapshots = append(snapshots, snapshot)
		}
	}

	slices.SortFunc(snapshots, func(a, b Snapshot) int { return a.Compare(b.Service) })
	return snapshots
}

// Services returns the services in the order of their channel numbers.
func (s *Store) Services() (services []*media.Service) {
	for _, snapshot := range s.Snapshots() {
		services = append(services, snapshot.Service)
	}

	return services
}

// Now returns the time by the clock of the input that carries a broadcast stream, or else the gateway's.
func (s *Store) Now(bsid uint16) time.Time {
	s.mu.RLock()
	defer s.mu.RUnlock()

	for _, f := range s.feeds {
		if f.carries(bsid) {
			return f.now()
		}
	}

	return s.clock.Now()
}

// Bytes returns the size of all segments in the windows, and of their conversions.
func (s *Store) Bytes() int64 { return s.bytes.Load() + s.conversions.WindowBytes() }

// Budget returns the most that Bytes may be.
func (s *Store) Budget() int64 { return min(s.budget, s.Memory.ForWindows()) }

// Sweep frees what only the passing of time makes obsolete.
func (s *Store) Sweep() {
	s.makeRoom()
	s.sweepServices()
	s.conversions.Sweep()
}

func (s *Store) sweepServices() {
	s.mu.Lock()
	defer s.mu.Unlock()

	maps.DeleteFunc(s.services, func(_ media.ServiceID, service *Service) bool { return service.sweep() })
}

func (s *Store) all() []*Service {
	s.mu.RLock()
	defer s.mu.RUnlock()

	return slices.Collect(maps.Values(s.services))
}

// GiveWay shortens the windows whenever another use of Memory needs the room, until ctx ends.
func (s *Store) GiveWay(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.Memory.Grown:
			s.makeRoom()
		}
	}
}

// makeRoom shortens the largest windows until all fit the budget.
func (s *Store) makeRoom() {
	for s.Bytes() > s.Budget() {
		all := s.all()
		if len(all) == 0 {
			return
		}

		largest := slices.MaxFunc(all, func(a, b *Service) int {
			return cmp.Compare(a.window.bytes.Load(), b.window.bytes.Load())
		})
		if !largest.shrink() {
			return
		}

		s.conversions.Sweep()
	}
}
