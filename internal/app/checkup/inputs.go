package checkup

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// downCodes are those of an input that brings nothing at all.
var downCodes = []health.Code{health.TunerNotFound, health.TunerUnreachable, health.InputLost, health.InputFailed}

// isAllDown reports whether a pool's entry says that none of its devices works. The loss of only some is a warning.
func isAllDown(entry health.Entry) bool {
	return entry.Severity == health.Serious && slices.Contains(downCodes, entry.Code)
}

// Tuner is a pool of tuners, which words its own problems.
type Tuner interface {
	Health() []health.Entry
}

// Inputs returns the check of all inputs. One that is down is serious only if no other works.
func Inputs(tuners []Tuner, others func() []input.Status) health.Check {
	return func(time.Time) (entries []health.Entry) {
		anyWorks := false
		for _, tuner := range tuners {
			own := tuner.Health()
			anyWorks = anyWorks || !slices.ContainsFunc(own, isAllDown)
			entries = append(entries, own...)
		}

		for _, status := range others() {
			anyWorks = anyWorks || status.State == input.StateReceiving
			if entry, isWrong := judgeInput(status); isWrong {
				entries = append(entries, entry)
			}
		}

		for i, entry := range entries {
			if anyWorks && slices.Contains(downCodes, entry.Code) {
				entries[i].Severity = health.Warning
			}
		}

		return entries
	}
}

func judgeInput(s input.Status) (entry health.Entry, isWrong bool) {
	entry = health.Entry{Input: s.Spec, Severity: health.Serious}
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
		entry.Severity = health.Warning
		entry.Text = fmt.Sprintf("The input %s has a problem: %s.", s.Spec, s.Message)
	}

	return entry, entry.Code != ""
}
