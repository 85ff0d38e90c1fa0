package gateway

import (
	"context"
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

// runHousekeeping does what only the passing of time calls for, once a second, until ctx ends.
func (g *Gateway) runHousekeeping(ctx context.Context) {
	seconds := 0
	g.watchdog.Check(g.config.Clock.Now())
	clock.Every(ctx, g.config.Clock, time.Second, func() {
		g.watchdog.Check(g.config.Clock.Now())
		g.components.Store.Sweep()
		g.components.SendfileCache.Sweep(g.config.Clock.Now())
		memory.TuneForWindows(g.components.Store.Bytes())
		g.components.Renditions.Pool.Sweep()
		g.offerAlerts()
		g.announceServices()
		g.summarizeFaults()
		g.components.Problems.Review()
		seconds++
		if seconds%5 == 0 {
			g.reviewApps()
		}

		if seconds%60 == 0 {
			g.fileWork.offer(0, g.tickGuide) // it may wait for the disk
		}
	})

	g.summarizeFaults()
}

func (g *Gateway) tickGuide() {
	if g.components.Guide.Tick() {
		g.components.Updates.Changed(events.TopicGuide)
	}
}

func (g *Gateway) summarizeFaults() {
	g.broadbandFaults.Summarize(g.config.Log.With("input", broadbandName), g.config.Clock.Now())
	for _, s := range g.inputs {
		s.faults.Summarize(g.config.Log.With("input", s.name), g.config.Clock.Now())
	}

	for _, in := range g.tunables.inputs {
		in.Faults.Summarize(g.config.Log.With("input", in.Spec), g.config.Clock.Now())
	}
}

// offerAlerts hands the alerts in force to the DVB notifications. Listing them also lets both expire.
func (g *Gateway) offerAlerts() {
	alerts := g.components.Alerts.List(func(a *events.Alert) bool {
		return a.Status == events.AlertActive && g.components.Settings.Shows(&a.Message)
	})

	var inForce []aeat.Message
	for _, a := range alerts {
		inForce = append(inForce, a.Message)
	}

	g.components.Notifications.SetAlerts(inForce)
}

func (g *Gateway) announceServices() {
	var summary []byte
	for _, s := range g.components.Store.Snapshots() {
		summary = fmt.Appendln(summary, s.ID, s.Name, s.Channel(), s.State, s.Source, len(s.Tracks),
			len(g.prober.FFmpeg().Formats),
			g.components.Screens.KeepClear(s.ID, s.Now))
	}

	g.announce(events.TopicServices, summary)
}

func (g *Gateway) reviewApps() {
	g.components.Apps.ClearCaches()
	g.announce(events.TopicApps, fmt.Append(nil, g.components.Apps.List()))
}

// announce tells the page of a topic if its summary has changed.
func (g *Gateway) announce(topic events.Topic, summary []byte) {
	if g.announced[topic] != string(summary) {
		g.announced[topic] = string(summary)
		g.components.Updates.Changed(topic)
	}
}

// locate converts a Position on the air to a time in a service's presentation, for the event hub.
func (g *Gateway) locate(id media.ServiceID, position time.Duration) (time.Duration, bool) {
	if service := g.components.Store.Service(id); service != nil {
		return service.Locate(position)
	}

	return 0, false
}

// inputTime returns the time by the clock of the input with a name, or else by the gateway's.
func (g *Gateway) inputTime(name string) time.Time {
	for _, s := range g.inputs {
		if s.name == name {
			return s.input.Now()
		}
	}

	return g.config.Clock.Now()
}

func (g *Gateway) isInForce(alert *events.Alert) bool {
	return len(g.components.Alerts.List(func(a *events.Alert) bool {
		return a.Status == events.AlertActive && a.ID == alert.ID
	})) > 0
}

// alertChanged tells the page of every change, and the webhook when an alert begins, changes or ends.
func (g *Gateway) alertChanged(alert events.Alert, was events.AlertStatus) {
	g.components.Updates.Changed(events.TopicAlerts)

	isOrWasActive := alert.Status == events.AlertActive || was == events.AlertActive
	if g.webhook != nil && isOrWasActive && g.components.Settings.Shows(&alert.Message) {
		g.webhook.Send(alert)
	}
}
