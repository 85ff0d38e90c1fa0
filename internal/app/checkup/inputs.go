package checkup

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Inputs returns the check of the inputs that cannot be tuned.
func Inputs(statuses func() []input.Status) health.Check {
	return func(time.Time) (entries []health.Entry) {
		all := statuses()
		anyReceives := slices.ContainsFunc(all, func(s input.Status) bool { return s.State == input.StateReceiving })
		for _, status := range all {
			entry, isWrong := judgeInput(status)
			if !isWrong {
				continue
			}

			entry.Input = status.Spec
			entry.Severity = health.Serious
			if anyReceives || status.State == input.StateEnded {
				entry.Severity = health.Warning
			}

			entries = append(entries, entry)
		}

		return entries
	}
}

func judgeInput(s input.Status) (entry health.Entry, isWrong bool) {
	switch {
	case s.State == input.StateFailed:
		entry.Code = health.InputFailed
		entry.Text = fmt.Sprintf("The input %s has failed: %s. Mend that, and restart the gateway.", s.Spec, s.Message)
	case s.State == input.StateReconnecting:
		entry.Code = health.InputLost
		entry.Text = fmt.Sprintf("No signal is coming from %s. Check that it is on and that its network cable is in. "+
			"The gateway keeps trying.", s.Spec)
	case s.State == input.StateWaiting && s.Message == "":
		entry.Code = health.InputLost
		entry.Text = fmt.Sprintf("Nothing is arriving from %s. Check that the tuner is on, that it is tuned to a "+
			"NextGen TV station, and that its antenna is connected.", s.Spec)
	case s.Message != "":
		entry.Code = health.InputTrouble
		entry.Text = fmt.Sprintf("The input %s has a problem: %s.", s.Spec, s.Message)
	}

	return entry, entry.Code != ""
}
