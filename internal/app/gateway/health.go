package gateway

import (
	"fmt"
	"slices"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/app/checkup"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/receive/input"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

const topicHealth events.Topic = "health"

// assembleHealth creates the list of what is wrong. Among entries of one severity, a cause comes before its effects.
func (g *Gateway) assembleHealth() {
	p := &g.components
	var tuners []checkup.Tuner
	if g.tunables.pool != nil {
		tuners = append(tuners, g.tunables.pool)
	}

	signal := &checkup.Signal{Snapshots: g.receivedForViewers}
	p.Problems = health.NewList(g.config.Clock, g.config.Log, func() { p.Updates.Changed(topicHealth) },
		checkup.Sentence(health.GatewayStuck, health.Serious, g.stuckProblem),
		checkup.Inputs(tuners, g.untunableStatuses),
		signal.Check,
		checkup.Signatures(p.Store.Snapshots),
		checkup.Storage(p.Database),
		checkup.Sentence(health.PauseLimited, health.Warning, p.TimeShift.Problem),
		checkup.Sentence(health.ClockWrong, health.Warning, g.clockProblem),
		checkup.Sentence(health.HomeUnknown, health.Warning, p.Settings.HomeProblem),
		checkup.Decoder(p.Store.Snapshots, g.probedFFmpeg),
		checkup.Conversions(p.Renditions.Pool),
	)
}

func (g *Gateway) stuckProblem() string {
	err := g.watchdog.Stall(g.config.Clock.Now())
	if err == nil {
		return ""
	}

	return fmt.Sprintf("The gateway is stuck: %v. Restart it, and please report this with its log.", err)
}

func (g *Gateway) untunableStatuses() (statuses []input.Status) {
	for _, in := range g.inputs {
		statuses = append(statuses, in.input.Status())
	}

	return statuses
}

// receivedForViewers leaves out the services of an input that brings nothing, which has an entry of its own. It also
// leaves out those that nobody is watching, or else a far station would raise an alarm at each background scan.
func (g *Gateway) receivedForViewers() []live.Snapshot {
	isLeftOut := map[string]bool{}
	for _, in := range g.inputs {
		isLeftOut[in.name] = in.input.Status().State != input.StateReceiving
	}

	isWatched := map[int]bool{}
	for _, status := range g.tunables.statuses() {
		for _, use := range status.Tuners {
			isOnlyLeased := slices.Equal(use.Clients, []string{session.LeaseHolder})
			isWatched[use.Channel] = isWatched[use.Channel] || (use.Purpose == tuner.Watching && !isOnlyLeased)
		}
	}

	// A frequency keeps the name of the first input that tuned it, whichever input receives it now.
	for _, in := range g.tunables.inputs {
		for channel := range isWatched {
			isLeftOut[frequencyName(in.Spec, channel)] = !isWatched[channel]
		}
	}

	return slices.DeleteFunc(g.components.Store.Snapshots(), func(s live.Snapshot) bool { return isLeftOut[s.Input] })
}

// probedFFmpeg returns nil until the first probe has ended, where the prober itself would wait.
func (g *Gateway) probedFFmpeg() *transcode.FFmpeg {
	select {
	case <-g.prober.Probed():
		return g.prober.FFmpeg()
	default:
		return nil
	}
}
