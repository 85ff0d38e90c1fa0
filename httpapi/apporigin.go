package httpapi

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/apps/bridge"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
)

// appPrefix is where, on an app's origin, it finds the receiver.
const appPrefix = "/atsc3gw"

// appKey marks a request to an app's origin. Its value is the path below which the client sees that origin.
type appKey struct{}

func isFromApp(r *http.Request) bool { return r.Context().Value(appKey{}) != nil }

// appOrigin serves an app's own origin: the context's files, its own broadcast and, if that is allowed, the internet.
// Its policy keeps the app from asking anybody else, so the home network is out of its reach.
type appOrigin struct {
	*appServer
	own     apps.Context
	tenancy string
	routes  *echo.Echo
}

func (s *appServer) newAppOrigin(own apps.Context, origin apps.Origin) http.Handler {
	o := &appOrigin{appServer: s, own: own, tenancy: origin.Tenancy, routes: echo.New()}
	e := o.routes
	e.HTTPErrorHandler = s.answerError
	e.Use(s.containPanics, confineApp)

	read := []string{http.MethodGet, http.MethodHead}
	e.GET(appPrefix+"/:id/atscCmd", o.serveCalls)
	e.GET(appPrefix+"/:id/:viewer/atscCmd", o.serveCalls)
	e.Match(read, bridge.ScriptPath, func(c echo.Context) error {
		return s.serveDocument(c, "text/javascript", bridge.Script)
	})
	for _, below := range []string{fmt.Sprintf("/live/%d-", own.BSID), "/esg/fragment", "/api/v1/time"} {
		e.Match(read, appPrefix+below+"*", echo.WrapHandler(http.StripPrefix(appPrefix, s.gateway)))
	}

	e.Any(bridge.InternetPath+"*", o.internet)
	e.Any("/*", o.file)
	return s.Guard.ProtectApp(e, own.Name())
}

// confineApp is the middleware of an app's origin.
func confineApp(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		below, _ := c.Request().Context().Value(appKey{}).(string)
		c.SetRequest(c.Request().WithContext(context.WithValue(c.Request().Context(), appKey{}, below)))
		c.Request().Header.Set("X-Forwarded-Prefix", below+appPrefix)
		header := c.Response().Header()
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Origin-Agent-Cluster", "?1")
		header.Set("X-DNS-Prefetch-Control", "off")
		c.Response().Before(func() {
			// Only HTML gets the bridge, so no other kind of document may run a script.
			sandbox := "sandbox allow-scripts allow-same-origin allow-forms"
			if kind := mime.BaseType(
				header.Get("Content-Type"),
			); kind != "text/html" &&
				!strings.Contains(kind, "script") {
				sandbox = "sandbox"
			}

			header.Set("Content-Security-Policy", sandbox+"; form-action 'self'; "+
				"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "+
				"connect-src 'self' data: blob: ws://"+c.Request().Host)
		})

		return next(c)
	}
}

func (o *appOrigin) bridgeOptions() bridge.Options {
	return bridge.Options{Tenancy: o.tenancy, HasInternet: o.hasInternet()}
}

func (s *appServer) hasInternet() bool { return s.Internet != nil && s.Settings.Get().Broadband }

// serveCalls runs the app's JSON-RPC session, with the player of the page that has opened it.
func (o *appOrigin) serveCalls(c echo.Context) error {
	first, _ := media.ParseServiceID(c.Param("id"))
	if !o.Apps.Serves(o.own, first) {
		return session.ErrNoChannel
	}

	session := o.calls.newSession(c, o.viewers.Find(c.Param("viewer")))
	session.Viewer.SetMedia(o.routes)
	session.FilesURL = "http://" + c.Request().Host
	session.Locate = func(address string) string { return o.locate(address, c.Request().Host) }

	// The app goes on through a change to another service that has it too (A/344 §9.6.1).
	watched := first
	session.Service = func() media.ServiceID {
		state, _ := session.Viewer.State()
		if id, ok := media.ParseServiceID(state.Service); ok && id != watched && o.Apps.Serves(o.own, id) {
			watched = id
		}

		return watched
	}

	return o.calls.answerCalls(c, nil, session)
}

// locate returns the path at which the origin has a URL, or "" if it is sure not to.
func (o *appOrigin) locate(address, host string) string {
	path := bridge.PathOf(address, host)
	name, _ := apps.SplitPage(path)
	name, _ = url.PathUnescape(name)
	_, isFile := o.Apps.Find(o.own, name)
	isOnInternet := strings.HasPrefix(path, bridge.InternetPath) || o.own.Site != ""
	if isFile || strings.HasPrefix(path, appPrefix+"/live/") || (isOnInternet && o.hasInternet()) {
		return path
	}

	return ""
}

// file serves a file of the context. An app from the internet has its site's files at the same paths.
func (o *appOrigin) file(c echo.Context) error {
	name := c.Request().URL.Path
	if strings.HasSuffix(name, "/") {
		name += "index.html"
	}

	file, found := o.Apps.Find(o.own, name)
	isRead := isGet(c) || c.Request().Method == http.MethodHead
	if !found && o.own.Site != "" && !strings.HasPrefix(name, appPrefix+"/") && o.Apps.AllowsSites() {
		return o.relay(c, "https://"+o.own.Site+c.Request().URL.EscapedPath())
	}

	if !found || !isRead {
		return echo.ErrNotFound
	}

	return o.files.serveFile(c, &file, func(data []byte) (string, []byte) {
		mediaType := typeOf(file.Path, data)
		return mediaType, bridge.Prepare(mime.BaseType(mediaType), data, o.bridgeOptions())
	})
}

func (o *appOrigin) internet(c echo.Context) error {
	if access.IsCrossOrigin(c.Request()) {
		return echo.NewHTTPError(http.StatusForbidden, "only the app itself can reach the internet through its origin")
	}

	return o.relay(c, "https://"+strings.TrimPrefix(c.Request().URL.EscapedPath(), bridge.InternetPath))
}
