package timeshift

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	maxLeases = 256
	// holdInterval is that of a player's own requests, which is what the tuners expect.
	holdInterval = 2 * time.Second
)

// ErrTooManyLeases reports a lease for which there is no room.
var ErrTooManyLeases = errors.New("too many devices are paused; go back to live on one of them")

// Lease is one device's claim on the time-shift buffer of a service.
type Lease struct {
	Service media.ServiceID `json:"service"`
	Expires time.Time       `json:"expires"`
}

// Leases keeps a service received and on disk for a device that cannot go on asking, such as a phone that has locked
// its screen. It is safe for concurrent use.
type Leases struct {
	clock clock.Clock
	term  time.Duration
	hold  func(context.Context, media.ServiceID)

	mu   sync.Mutex
	byID map[string]Lease
}

// NewLeases returns an empty set, which the caller must run. Each lease lasts for term. hold does for a service what a
// player's request would.
func NewLeases(c clock.Clock, term time.Duration, hold func(context.Context, media.ServiceID)) *Leases {
	return &Leases{clock: c, term: term, hold: hold, byID: map[string]Lease{}}
}

// Take begins a lease or renews it. The device chooses the id.
func (l *Leases) Take(id string, service media.ServiceID) (Lease, error) {
	l.mu.Lock()
	defer l.mu.Unlock()

	l.dropExpired()
	if _, isRenewal := l.byID[id]; !isRenewal && len(l.byID) >= maxLeases {
		return Lease{}, ErrTooManyLeases
	}

	l.byID[id] = Lease{Service: service, Expires: l.clock.Now().Add(l.term).UTC()}

	return l.byID[id], nil
}

// Release ends a lease, if there is one with the id.
func (l *Leases) Release(id string) {
	l.mu.Lock()
	defer l.mu.Unlock()

	delete(l.byID, id)
}

// Run holds the leased services until ctx ends.
func (l *Leases) Run(ctx context.Context) {
	clock.Every(ctx, l.clock, holdInterval, func() {
		for _, service := range l.services() {
			l.hold(ctx, service)
		}
	})
}

func (l *Leases) services() (ids []media.ServiceID) {
	l.mu.Lock()
	defer l.mu.Unlock()

	l.dropExpired()
	for _, lease := range l.byID {
		ids = append(ids, lease.Service)
	}

	slices.SortFunc(ids, media.ServiceID.Compare)

	return slices.Compact(ids)
}

func (l *Leases) dropExpired() {
	now := l.clock.Now()
	maps.DeleteFunc(l.byID, func(_ string, lease Lease) bool { return !lease.Expires.After(now) })
}
