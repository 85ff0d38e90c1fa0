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

// keepHouse does what only the passing of time calls for, until ctx ends.
func (g *Gateway) keepHouse(ctx context.Context) {
	seconds := 0
	clock.Every(ctx, g.config.Clock, time.Second, func() {
		g.parts.Store.Sweep()
		g.parts.Popular.Sweep(g.config.Clock.Now())
		memory.Pace(g.parts.Store.Bytes())
		g.parts.Renditions.Pool.Sweep()
		g.offerAlerts()
		g.announceServices()
		g.summarizeFaults()
		if seconds++; seconds%5 == 0 {
			g.reviewApps()
		}
		if seconds%60 == 0 && g.parts.Guide.Tick() {
			g.parts.Updates.Changed(events.TopicGuide)
		}
	})
	g.summarizeFaults()
}

func (g *Gateway) summarizeFaults() {
	g.broadbandFaults.Summarize(g.config.Log.With("input", broadbandName), g.config.Clock.Now())
	for _, s := range g.sources {
		s.faults.Summarize(g.config.Log.With("input", s.name), g.config.Clock.Now())
	}
	for _, d := range g.devices {
		d.faults.Summarize(g.config.Log.With("input", d.spec), g.config.Clock.Now())
	}
}

// offerAlerts also lets the time of alerts and notifications pass.
func (g *Gateway) offerAlerts() {
	var inForce []aeat.Message
	for _, a := range g.parts.Alerts.List(func(a *events.Alert) bool {
		return a.Status == events.AlertActive && g.parts.Settings.Shows(&a.Message)
	}) {
		inForce = append(inForce, a.Message)
	}
	g.parts.Notifications.SetAlerts(inForce)
}

func (g *Gateway) announceServices() {
	var summary []byte
	for _, s := range g.parts.Store.Snapshots() {
		summary = fmt.Appendln(summary, s.ID, s.Name, s.Channel(), s.State, len(s.Tracks), g.parts.Screens.KeepClear(s.ID, s.Now))
	}
	g.announce(events.TopicServices, summary)
}

func (g *Gateway) reviewApps() {
	g.parts.Apps.ClearCaches()
	g.announce(events.TopicApps, fmt.Append(nil, g.parts.Apps.List()))
}

func (g *Gateway) announce(topic events.Topic, summary []byte) {
	if g.listed[topic] != string(summary) {
		g.listed[topic] = string(summary)
		g.parts.Updates.Changed(topic)
	}
}

func (g *Gateway) locate(id media.ServiceID, position time.Duration) (time.Duration, bool) {
	if service := g.parts.Store.Service(id); service != nil {
		return service.Locate(position)
	}
	return 0, false
}

func (g *Gateway) inputTime(name string) time.Time {
	for _, s := range g.sources {
		if s.name == name {
			return s.input.Now()
		}
	}
	return g.config.Clock.Now()
}

func (g *Gateway) alertChanged(alert events.Alert, was events.AlertStatus) {
	g.parts.Updates.Changed(events.TopicAlerts)
	if g.webhook != nil && (alert.Status == events.AlertActive || was == events.AlertActive) && g.parts.Settings.Shows(&alert.Message) {
		g.webhook.Send(alert)
	}
}
