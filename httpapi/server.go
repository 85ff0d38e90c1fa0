// Package httpapi serves the gateway's routes. Its handlers translate between
// HTTP and the other packages, and decide nothing themselves.
package httpapi

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/apps/viewer"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/sendfile"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/internal/record/pause"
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
	Store    *live.Store
	Files    *live.Files
	// Popular holds the segments that many clients ask for as memory files, for sendfile.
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
	Pause      *pause.Keeper
	Leases     *pause.Leases
	Recordings *record.Library

	Tuners []*tuner.Manager
	// Numbers, if set, keeps the guide numbers across restarts.
	Numbers    *numbers.Book
	Identity   identity.Identity
	Renditions rendition.Renditions
}

type server struct {
	Config
	echo    *echo.Echo
	metrics *metrics
	// streams counts the WebSockets and other responses without an end.
	streams, transportStreams atomic.Int32
	viewers                   viewer.Registry
	// watched is the service that a player last asked for.
	watched atomic.Pointer[media.ServiceID]
}

// New returns the handler of all routes.
func New(config Config) http.Handler {
	s := &server{Config: config, echo: echo.New()}
	s.Numbers = cmp.Or(s.Numbers, new(numbers.Book))
	s.echo.HTTPErrorHandler = s.answerError
	s.echo.IPExtractor = func(r *http.Request) string { return access.Client(r).String() }
	s.echo.Pre(singleSlashes)
	s.metrics = newMetrics(s)
	s.echo.Use(s.metrics.count, s.containPanics, s.commonHeaders)
	for _, r := range s.routes() {
		s.echo.Add(r.method, r.path, r.handler)
		if r.method == http.MethodGet {
			s.echo.Add(http.MethodHead, r.path, r.handler)
		}
	}

	return config.Guard.Protect(s.echo, isQuery)
}

// isQuery reports whether a POST to a path only asks, and changes nothing of the household's.
func isQuery(path string) bool {
	queries := []string{"/esg", "/lineup.post", apartPath + "/lineup.post", "/notifications", "/notifications/register"}
	return slices.Contains(queries, strings.TrimSuffix(path, "/")) || strings.HasPrefix(path, "/esg/")
}

// singleSlashes is middleware that forgives clients which append "/name" to a base URL that ends in a
// slash.
func singleSlashes(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		u := c.Request().URL
		u.Path = strings.ReplaceAll(u.Path, "//", "/")
		u.RawPath = ""
		if u.Path != "/" {
			u.Path = strings.TrimSuffix(u.Path, "/")
		}

		return next(c)
	}
}

// containPanics is middleware that logs the stack of a handler's panic, and answers with an error.
func (s *server) containPanics(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) (err error) {
		crash := fault.Catch(func() { err = next(c) })
		if crash == nil {
			return err
		}

		s.Log.Error("a request has crashed; please report this", "route", c.Path(), "error", crash,
			"stack", string(crash.Stack))

		return echo.NewHTTPError(http.StatusInternalServerError,
			"the gateway has a fault of its own; its log says more")
	}
}

// commonHeaders lets a player on any origin read what was broadcast, keeps that from
// ever running as our page, and keeps caches from holding what a handler has not allowed.
func (s *server) commonHeaders(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Content-Security-Policy",
			"sandbox allow-same-origin; default-src 'none'; media-src 'self'; frame-ancestors 'none'")
		header.Set("Cache-Control", "no-store")
		switch path := c.Request().URL.Path; {
		case isPrivate(path) && access.UsedToken(c.Request()):
			return echo.NewHTTPError(http.StatusForbidden, "this needs the password, not the players' token")
		case isPrivate(path), strings.HasPrefix(path, "/api/v1/recordings"), strings.HasPrefix(path, "/api/v1/series"):
			// What the household records is its own business too, but its players may list it.
		default:
			header.Set("Access-Control-Allow-Origin", "*")
			header.Set("Access-Control-Expose-Headers", "Content-Length, Content-Range, Date, ETag")
		}

		if c.Request().Method != http.MethodOptions {
			return next(c)
		}

		header.Set("Access-Control-Allow-Methods", "GET, HEAD")
		header.Set("Access-Control-Allow-Headers", "Range, If-None-Match, If-Range")
		header.Set("Access-Control-Max-Age", "86400")
		return c.NoContent(http.StatusNoContent)
	}
}

// isPrivate reports whether a route is about the household, and not about the broadcast.
func isPrivate(path string) bool {
	name, isAPI := strings.CutPrefix(path, "/api/v1/")
	name, _, _ = strings.Cut(name, "/")
	households := []string{"settings", "status", "health", "scan", "meter", "report", "viewers", "space", "pauses"}

	return (isAPI && slices.Contains(households, name)) || path == "/metrics"
}

func isGet(c echo.Context) bool { return c.Request().Method == http.MethodGet }
