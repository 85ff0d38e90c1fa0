package pool

import (
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// publish tells each service what it plays from, whether it has a tuner, and why that tuner delivers nothing. A change
// of the first two empties the service's live window. Neither changes when a stream moves to another tuner.
func publish(services *live.Store, cov *coverage, b *switchboard) {
	// Reception may add a service at any time. Listed first, such a service cannot be taken for one without a tuner.
	ids := append(cov.frequencies.Services(), cov.streams.Listed()...)

	// A closing reception counts, so that its last segments do not land in a window that has been emptied.
	problems := map[media.ServiceID]error{}
	for _, rx := range slices.DeleteFunc(slices.Clone(b.closing), (*reception).hasEnded) {
		for _, id := range servicesOf(rx, cov) {
			problems[id] = nil
		}
	}

	for _, rx := range slices.Backward(b.open) {
		for _, id := range servicesOf(rx, cov) {
			problems[id] = rx.problem()
		}
	}

	for _, id := range ids {
		service := services.Service(id)
		if service == nil {
			continue
		}

		stream, _ := cov.streamInUse(id)
		problem, hasTuner := problems[id]
		service.UseDeviceStream(stream.Source)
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

// servicesOf returns the services that play from a reception, watched or not.
func servicesOf(rx *reception, cov *coverage) []media.ServiceID {
	ids := []media.ServiceID{rx.tuning.Service}
	if rx.isRaw() {
		ids = cov.frequencies.ServicesAt(rx.place())
	}

	return slices.DeleteFunc(ids, func(id media.ServiceID) bool {
		stream, _ := cov.streamInUse(id)
		return stream.Number != rx.tuning.Number
	})
}
