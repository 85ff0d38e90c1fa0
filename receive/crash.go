package receive

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/salvage"
)

// stackInterval is the least time between two stacks in the log.
const stackInterval = time.Minute

// contain is deferred around a service's work. It keeps a panic from costing more than that service's
// unfinished objects.
func (s *service) contain() {
	if value := recover(); value != nil {
		s.startAgain(fault.NewCrash(value))
	}
}

// startAgain gives the service a new protocol, since nothing is known of the state of the old.
func (s *service) startAgain(crash *fault.Crash) {
	s.receiver.noteCrash(s.id.String(), crash)
	if s.budget != nil {
		s.budget.ReleaseAll()
	}

	s.protocol = nil
	s.signalingRoom.Resize(&s.receiver.budget, 0)
	s.filler = salvage.Filler{}
	s.start()
	s.Rerouted()
}

func (r *Receiver) begin() {
	if r.Watch != nil {
		r.Watch.Begin()
	}
}

// end is deferred. It also catches a panic outside any service, which costs one datagram.
func (r *Receiver) end() {
	if value := recover(); value != nil {
		r.noteCrash("", fault.NewCrash(value))
	}

	if r.Watch != nil {
		r.Watch.End()
	}
}

func (r *Receiver) noteCrash(service string, crash *fault.Crash) {
	r.faults.Add(service, fault.Crashed, crash)
	if r.loggedPanicAt.IsZero() || r.now.Sub(r.loggedPanicAt).Abs() >= stackInterval {
		r.loggedPanicAt = r.now
		cmp.Or(r.Log, slog.Default()).Error("reception has crashed and starts again; please report this",
			"service", service, "error", crash, "stack", string(crash.Stack))
	}
}
