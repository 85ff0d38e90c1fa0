// Package delivery holds what the receivers of ROUTE and MMTP services share.
package delivery

import (
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/assembly"
	"github.com/atsc3gw/atsc3gw/internal/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// Protocol receives one service.
type Protocol interface {
	// Sessions returns the sessions that the service needs. Some may repeat.
	Sessions() []udp.Session
	// Push takes a datagram of one of them, or returns false if signaling has
	// not described it yet.
	Push(d *udp.Datagram) bool
	// Tick lets time pass.
	Tick(now time.Time)
	// Describe fills in what the service's own signaling says.
	Describe(s *media.Service)
	// Flush gives up on all that is unfinished.
	Flush()
}

// Host takes what a Protocol produces.
type Host interface {
	AddSegment(s *media.Segment)
	AddFile(f *media.File)
	AddEvent(e *media.Event)
	Fault(reason fault.Reason, detail error)
	// Signaled says that Describe would now give something else.
	Signaled()
	// Rerouted says that Sessions or Push would now answer differently.
	Rerouted()
	// IsNeighbour reports whether another service, with the given id, has its
	// signaling in the same session.
	IsNeighbour(serviceID uint16) bool
	// HasNeighbours reports whether any has.
	HasNeighbours() bool
	Budget() *assembly.Budget
}

// Reason returns the reason to count an error under: usual, unless a limit caused it.
func Reason(err error, usual fault.Reason) fault.Reason {
	if errors.Is(err, assembly.ErrLimit) {
		return fault.OverLimit
	}
	return usual
}
