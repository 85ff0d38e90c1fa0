package gateway

import (
	"log/slog"
	"net/http"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/sendfile"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

// components holds the parts that reception, the recorder and the servers share. Each is set once, before Run.
type components struct {
	Clock  clock.Clock
	Log    *slog.Logger
	Memory *memory.Budget

	Database *store.Database
	Settings *settings.Settings
	Guard    *access.Guard
	Identity identity.Identity
	Numbers  *numbers.Book
	Problems *health.List

	Store         *live.Store
	Files         *live.Files
	Guide         *guide.Guide
	Events        *events.Hub
	Alerts        *events.Alerts
	Notifications *dvb.Center
	Screens       *events.Screens
	Updates       *events.Updates
	Apps          *apps.Catalog
	Origins       *apps.Origins

	Channels      *session.Channels
	Lineup        *session.Lineup
	Tuners        []*tuner.Manager
	Renditions    rendition.Renditions
	SendfileCache *sendfile.Files
	// TimeShift with its Leases, and Recordings, are nil where they have no folder.
	TimeShift  *timeshift.Buffers
	Leases     *timeshift.Leases
	Recordings *record.Library
}

// routes returns the HTTP server's handler. Other devices reach the gateway at the address that homeAddress returns.
func (g *Gateway) routes(homeAddress func() (netip.Addr, bool)) http.Handler {
	p := &g.components
	return httpapi.New(httpapi.Config{
		Clock:         p.Clock,
		Log:           p.Log,
		Version:       g.config.Version,
		Guard:         p.Guard,
		Inputs:        g.inputStatuses,
		Health:        func() error { return g.watchdog.Health(p.Clock.Now()) },
		Connections:   g.limits.Connections,
		Problems:      p.Problems,
		Memory:        p.Memory,
		HomeAddress:   homeAddress,
		Database:      p.Database,
		Store:         (*cache.Store)(p.Store),
		Files:         p.Files,
		Popular:       p.SendfileCache,
		Settings:      p.Settings,
		Guide:         p.Guide,
		Events:        p.Events,
		Alerts:        p.Alerts,
		Notifications: p.Notifications,
		Screens:       p.Screens,
		Updates:       p.Updates,
		Apps:          p.Apps,
		Origins:       p.Origins,
		Internet:      g.client,
		Leases:        p.Leases,
		Recordings:    p.Recordings,
		Tuners:        p.Tuners,
		Channels:      p.Channels,
		Lineup:        p.Lineup,
		Identity:      p.Identity,
		Renditions:    p.Renditions,
	})
}
