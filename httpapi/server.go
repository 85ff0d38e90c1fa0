// Package httpapi serves the gateway's routes. Its handlers translate between
// HTTP and the other packages, and decide nothing themselves.
package httpapi

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/sendfile"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

// Config is what the routes serve.
type Config struct {
	Clock   clock.Clock
	Log     *slog.Logger
	Version string
	Guard   *access.Guard
	Inputs  func() []InputStatus
	// Health, if set, returns an error if some part of the gateway has stopped.
	Health func() error
	// Connections returns how many client connections are open.
	Connections func() int
	// Problems, if set, is the list of what is wrong.
	Problems *health.List
	// ClockProblem, if set, returns a sentence if the machine's clock disagrees with the air, or "". The status gives
	// it where Problems has no such entry.
	ClockProblem func() string

	// Memory, if set, is the budget for all that grows.
	Memory *memory.Budget
	// HomeAddress, if set, returns an address at which other devices reach the gateway, if there is one.
	HomeAddress func() (netip.Addr, bool)

	Database *store.Database
	Store    *cache.Store
	Files    *cache.Files
	// Popular is the sendfile cache, which holds the segments that many clients ask for as memory files.
	Popular       *sendfile.Files
	Settings      *settings.Settings
	Guide         *guide.Guide
	Events        *events.Hub
	Alerts        *events.Alerts
	Notifications *dvb.Center
	Screens       *events.Screens
	Updates       *events.Updates
	Apps          *apps.Catalog
	Origins       *apps.Origins
	// Internet, if set, makes the requests of apps while the settings allow broadband.
	Internet interface {
		Relay(asked *http.Request, body []byte, address string, take func(*http.Response) error) error
	}

	// Pause with its Leases, and Recordings, are nil where they have no folder.
	Pause      *timeshift.Buffers
	Leases     *timeshift.Leases
	Recordings *record.Library

	// Channels and Lineup, if set, are shared with the program's other servers. Otherwise the routes make their own.
	Channels *session.Channels
	Lineup   *session.Lineup

	Tuners []*tuner.Manager
	// Numbers, if set, keeps the guide numbers across restarts.
	Numbers    *numbers.Book
	Identity   identity.Identity
	Renditions rendition.Renditions
}

// New returns the handler of all routes.
func New(config Config) http.Handler {
	router := echo.New()
	out := &responder{
		Clock:   config.Clock,
		Log:     config.Log,
		Guard:   config.Guard,
		Memory:  config.Memory,
		Popular: config.Popular,
	}
	all := newServers(&config, out, router)

	router.HTTPErrorHandler = out.answerError
	router.IPExtractor = func(r *http.Request) string { return access.Client(r).String() }
	router.Pre(singleSlashes)
	router.Use(all.metrics.count, out.containPanics, commonHeaders)

	routes := all.routes()
	add(router, routes)

	return config.Guard.Protect(router, onlyAsks(routes))
}

// add gives a router some routes, each behind the check of its audience.
func add(router *echo.Echo, routes []route) {
	for _, r := range routes {
		router.Add(r.method, r.path, r.handler, r.audience.admit)
		router.Add(http.MethodOptions, r.path, answerPreflight, r.audience.admit)
		if r.method == http.MethodGet {
			router.Add(http.MethodHead, r.path, r.handler, r.audience.admit)
		}
	}
}

// onlyAsks returns a test for the paths to which a POST changes nothing of the household's.
func onlyAsks(routes []route) func(path string) bool {
	var patterns []string
	for _, r := range routes {
		if r.onlyAsks {
			patterns = append(patterns, pathParameter.ReplaceAllString(r.path, "*"))
		}
	}

	return func(asked string) bool {
		return slices.ContainsFunc(patterns, func(pattern string) bool {
			matches, _ := path.Match(pattern, withSingleSlashes(asked)) // the patterns are valid
			return matches
		})
	}
}

// singleSlashes is middleware that forgives clients which append "/name" to a base URL that ends in a
// slash.
func singleSlashes(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		u := c.Request().URL
		u.Path = withSingleSlashes(u.Path)
		u.RawPath = ""

		return next(c)
	}
}

func withSingleSlashes(path string) string {
	return cmp.Or(strings.TrimSuffix(strings.ReplaceAll(path, "//", "/"), "/"), "/")
}

// commonHeaders is middleware that keeps what was broadcast from ever running as our page, and keeps caches from
// holding what a handler has not allowed.
func commonHeaders(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Content-Security-Policy",
			"sandbox allow-same-origin; default-src 'none'; media-src 'self'; frame-ancestors 'none'")
		header.Set("Cache-Control", "no-store")

		return next(c)
	}
}

func isGet(c echo.Context) bool { return c.Request().Method == http.MethodGet }
