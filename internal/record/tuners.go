package record

import (
	"fmt"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Tuners is how recordings get their signal.
type Tuners interface {
	// Record keeps a service tuned for the next few seconds, ahead of any viewer.
	Record(id media.ServiceID) error
	// Need returns a name for the device that a service needs, how many tuners that has, and a name for what one of
	// them has to be tuned to. The device is "" for a service that is always there.
	Need(id media.ServiceID) (device string, tuners int, tuning string)
}

// holdTuner keeps the recording's service tuned for the next few seconds.
func (rec *recorder) holdTuner(r *Recording) {
	// If the tuner comes too late to bring any media, the earlier refusal stays as the reason for the empty recording.
	if err := rec.config.Tuners.Record(r.Service); err != nil || rec.log != nil {
		rec.tunerProblem = err
	}
}

// Clashes returns a warning for each of some recordings that will lack a tuner at some time, by its id.
func (l *Library) Clashes(all []Recording) map[string]string {
	type claim struct {
		*Recording
		device, tuning string
		tuners         int
	}

	var claims []claim
	for i := range all {
		if c := (claim{Recording: &all[i]}); c.needsTuner() {
			c.device, c.tuners, c.tuning = l.config.Tuners.Need(c.Service)
			claims = append(claims, c)
		}
	}

	// The most tuners are needed at a moment when some recording begins.
	warnings := map[string]string{}
	for _, first := range claims {
		tunings := map[string]bool{}
		var rivals []claim
		var titles []string
		for _, c := range claims {
			if c.device == first.device && !c.from().After(first.from()) && c.until().After(first.from()) {
				tunings[c.tuning] = true
				rivals = append(rivals, c)
				titles = append(titles, c.Title)
			}
		}

		if first.device == "" || first.tuners == 0 || len(tunings) <= first.tuners {
			continue
		}

		for _, c := range rivals {
			warnings[c.ID] = fmt.Sprintf("These overlap and need %d tuners, but the device has %d: %s. "+
				"The one that starts last will wait for a tuner.",
				len(tunings), first.tuners, strings.Join(titles, ", "))
		}
	}

	return warnings
}
