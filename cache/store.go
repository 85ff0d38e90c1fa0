package cache

import (
	"context"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Store holds the services of all inputs, each with its live window.
type Store live.Store

// NewStore returns a store that keeps depth of each service, within budget bytes for all.
func NewStore(c clock.Clock, depth time.Duration, budget int64) *Store {
	return (*Store)(live.NewStore(c, depth, budget))
}

func (s *Store) live() *live.Store { return (*live.Store)(s) }

// NewFeed returns a feed for the input that has the given name and clock.
func (s *Store) NewFeed(name string, now func() time.Time) *Feed { return s.live().NewFeed(name, now) }

// NewFallback returns a feed that adds to services and never owns one.
func (s *Store) NewFallback() *Feed { return s.live().NewFallback() }

// Service returns a service, or nil.
func (s *Store) Service(id media.ServiceID) *Service { return (*Service)(s.live().Service(id)) }

// Snapshots describes the services in the order of their channel numbers.
func (s *Store) Snapshots() []Snapshot { return s.live().Snapshots() }

// Services returns the services in the order of their channel numbers.
func (s *Store) Services() []*media.Service { return s.live().Services() }

// Tables returns a broadcast stream's LLS tables, in the order of their groups.
func (s *Store) Tables(bsid uint16) []*media.Table { return s.live().Tables(bsid) }

// Now returns the time by the clock of the input that carries a broadcast stream, or else by the store's.
func (s *Store) Now(bsid uint16) time.Time { return s.live().Now(bsid) }

// Bytes returns the size of all segments held.
func (s *Store) Bytes() int64 { return s.live().Bytes() }

// Budget returns the most that Bytes may be.
func (s *Store) Budget() int64 { return s.live().Budget() }

// Sweep frees what only the passing of time makes obsolete.
func (s *Store) Sweep() { s.live().Sweep() }

// GiveWay shortens the windows whenever another use of Memory needs the room, until ctx ends.
func (s *Store) GiveWay(ctx context.Context) { s.live().GiveWay(ctx) }

// Restore lists the channels that db holds, until an input delivers them, and keeps db up to date from then on.
func (s *Store) Restore(db *Database) { s.live().Restore(db) }

// Forget drops a service that no input is delivering, and reports whether it did.
func (s *Store) Forget(id media.ServiceID) bool { return s.live().Forget(id) }
