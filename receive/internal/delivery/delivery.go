// Package delivery holds what the receivers of ROUTE and MMTP services share.
package delivery

import (
	"errors"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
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

// Output takes a service's media.
type Output interface {
	AddSegment(s *media.Segment)
	AddEvent(e *media.Event)
	Fault(reason fault.Reason, detail error)
	Budget() *assembly.Budget
}

// Host takes what a Protocol produces.
type Host interface {
	Output
	AddFile(f *media.File)
	// AddPartial takes what has arrived of a segment, while WantsChunks says so.
	AddPartial(like *media.Segment, fragments bmff.Segment)
	WantsChunks() bool
	// Signaled is called when Describe would give something else than before.
	Signaled()
	// Rerouted is called when Sessions or Push would answer differently than before.
	Rerouted()
	// IsNeighbour reports whether another service, with the given id, has its
	// signaling in the same session.
	IsNeighbour(serviceID uint16) bool
	// HasNeighbours reports whether any other service has its signaling in the same session.
	HasNeighbours() bool
	// NeedsBroadband reports whether the SLT says that the service cannot do without broadband.
	NeedsBroadband() bool
	// Patience is how much longer than usual a missing packet may still come.
	Patience() time.Duration

	// Compute runs work off the reception path, and then runs the function that work returns on it. It
	// reports false if too much is running already.
	Compute(work func() (done func(now time.Time))) bool
	// Fetch gets ranges of a URL over broadband. It reports false if that is not allowed, or too much is
	// running already.
	Fetch(url string, ranges assembly.Ranges, done func(parts [][]byte, err error, now time.Time)) bool

	// AdmitSignaling reports whether there is room for the service to hold so many bytes of signaling in all.
	AdmitSignaling(bytes int) bool
	// RecordSignature notes the signature of a named piece of signaling, or the lack of a signature.
	RecordSignature(name string, content []byte, signed mime.Signed)
	// Check returns the worst status among the signatures of a package.
	Check(signatures []mime.Signed) signature.Status
	TrustState() TrustState
}

// TrustState is what the verdict on a file depends on. When it changes, files that have been handed on
// may fare differently.
type TrustState struct {
	Keys    int
	Refused bool
}

// Reason returns the reason to count an error under: usual, unless a limit caused it.
func Reason(err error, usual fault.Reason) fault.Reason {
	if errors.Is(err, assembly.ErrLimit) {
		return fault.OverLimit
	}

	return usual
}
