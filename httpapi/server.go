// Package httpapi serves the gateway's routes. Its handlers translate between
// HTTP and the other packages, and decide nothing themselves.
package httpapi

import (
	"log/slog"
	"net/http"
	"regexp"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/clock"
)

// Config is what the routes serve.
type Config struct {
	Clock   clock.Clock
	Log     *slog.Logger
	Version string
	Store   *cache.Store
	Inputs  func() []InputStatus
	UI      http.Handler
}

type server struct {
	Config
	echo *echo.Echo
}

// New returns the handler of all routes.
func New(config Config) http.Handler {
	s := &server{Config: config, echo: echo.New()}
	s.echo.HTTPErrorHandler = s.answerError
	s.echo.Use(middleware.Recover(), commonHeaders)

	s.get("/healthz", func(c echo.Context) error { return c.String(http.StatusOK, "ok\n") })
	s.get("/api/v1/services", s.listServices)
	s.get("/api/v1/status", s.status)
	s.get("/api/v1/time", s.time)
	s.get("/live/:id/manifest.mpd", s.manifest)
	s.get("/live/:id/:folder/:file", s.segment)
	s.get("/*", echo.WrapHandler(config.UI))
	return s.echo
}

func (s *server) get(path string, handler echo.HandlerFunc) {
	s.echo.Match([]string{http.MethodGet, http.MethodHead}, path, handler)
}

// commonHeaders lets a player on any origin read, and keeps caches from holding
// what a handler has not allowed them to.
func commonHeaders(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		header.Set("Access-Control-Allow-Origin", "*")
		header.Set("Access-Control-Expose-Headers", "Content-Length, Content-Range, Date, ETag")
		if c.Request().Method != http.MethodOptions {
			return next(c)
		}
		header.Set("Access-Control-Allow-Methods", "GET, HEAD")
		header.Set("Access-Control-Allow-Headers", "Range, If-None-Match, If-Range")
		header.Set("Access-Control-Max-Age", "86400")
		return c.NoContent(http.StatusNoContent)
	}
}

var prefixSyntax = regexp.MustCompile(`^(/[\w~-][\w.~-]*)+$`)

// prefix returns the path under which a reverse proxy serves the gateway, or "".
func prefix(c echo.Context) string {
	return prefixSyntax.FindString(strings.TrimSuffix(c.Request().Header.Get("X-Forwarded-Prefix"), "/"))
}

// baseURL returns the gateway's URL as the client knows it.
func baseURL(c echo.Context) string {
	scheme := "http"
	if c.Scheme() == "https" {
		scheme = "https"
	}
	return scheme + "://" + c.Request().Host + prefix(c)
}

func isGet(c echo.Context) bool { return c.Request().Method == http.MethodGet }
