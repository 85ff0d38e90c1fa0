package pool

import (
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// publish tells each service what it plays from, whether it has a tuner, and why that tuner delivers nothing. A change
// of the first two empties the service's live window. Neither changes when a stream moves to another tuner.
func publish(services *live.Store, r *routes, b *switchboard) {
	// Reception may add a service at any time. Listed first, such a service cannot be taken for one without a tuner.
	ids := append(r.frequencies.Services(), r.streams.Listed()...)

	// A closing session counts, so that its last segments do not land in a window that has been emptied.
	problems := map[media.ServiceID]error{}
	for _, s := range slices.DeleteFunc(slices.Clone(b.closing), (*session).hasEnded) {
		for _, id := range servicesOf(s, r) {
			problems[id] = nil
		}
	}

	for _, s := range slices.Backward(b.open) {
		for _, id := range servicesOf(s, r) {
			problems[id] = s.problem()
		}
	}

	for _, id := range ids {
		service := services.Service(id)
		if service == nil {
			continue
		}

		stream, _ := r.streamInUse(id)
		problem, hasTuner := problems[id]
		service.SetSource(stream.Source)
		service.SetDormant(!hasTuner)
		service.SetTunerProblem(textOf(problem))
	}
}

func textOf(err error) string {
	if err == nil {
		return ""
	}

	return err.Error()
}

// servicesOf returns the services that play from a session, watched or not.
func servicesOf(s *session, r *routes) []media.ServiceID {
	ids := []media.ServiceID{s.tuning.Service}
	if s.isRaw() {
		ids = r.frequencies.ServicesAt(s.place())
	}

	return slices.DeleteFunc(ids, func(id media.ServiceID) bool {
		stream, _ := r.streamInUse(id)
		return stream.Number != s.tuning.Number
	})
}
