package httpapi

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
)

// appPrefix is where, on an app's origin, it finds the receiver.
const appPrefix = "/atsc3gw"

type appBody struct {
	Service      media.ServiceID `json:"service"`
	Context      string          `json:"appContextId"`
	AppID        string          `json:"appId,omitempty"`
	State        apps.State      `json:"state"`
	Default      bool            `json:"default"`
	Page         string          `json:"entryPage,omitempty"`
	Capabilities string          `json:"capabilities,omitempty"`
	ValidFrom    time.Time       `json:"validFrom,omitzero"`
	ValidUntil   time.Time       `json:"validUntil,omitzero"`
	// URL opens a ready app on its own origin.
	URL          string           `json:"url,omitempty"`
	BroadbandURL string           `json:"broadbandUrl,omitempty"`
	Problem      string           `json:"problem,omitempty"`
	Signature    signature.Status `json:"signature,omitzero"`
	Windows      []windowBody     `json:"windows,omitempty"`
}

type windowBody struct {
	Start       time.Time `json:"start"`
	End         time.Time `json:"end"`
	Label       uint32    `json:"label"`
	FilterCodes []uint32  `json:"filterCodes,omitempty"`
	Wanted      bool      `json:"wanted"`
}

func (s *server) listApps(c echo.Context) error {
	bodies := []appBody{}
	for _, app := range s.Apps.List() {
		body := appBody{
			Service:      app.Service,
			Context:      app.Context,
			AppID:        app.AppID,
			State:        app.State,
			Default:      app.Preferred,
			Page:         app.Page,
			Capabilities: app.Capabilities,
			ValidFrom:    app.ValidFrom,
			ValidUntil:   app.ValidUntil,
			BroadbandURL: webURL.FindString(app.BroadbandPage),
		}

		body.Signature = app.Signature
		if app.State == apps.StateBlocked {
			body.Problem = "The app is blocked: " + cmp.Or(app.Signature.Reason, "it is not signed")
		}

		for _, w := range app.Windows {
			body.Windows = append(body.Windows, windowBody{
				Start:       w.Start,
				End:         w.End,
				Label:       w.Label,
				FilterCodes: w.Contexts[app.Context],
				Wanted:      s.Settings.Wants(w.Contexts[app.Context]),
			})
		}

		if app.State == apps.StateReady && isGet(c) {
			var err error
			body.URL, err = s.launchURL(c, &app)
			if err != nil {
				body.Problem = err.Error()
			}
		}

		bodies = append(bodies, body)
	}

	return s.serveJSON(c, bodies)
}

// launchURL returns the URL of an app's entry page, with the query parameters by which A/344 tells it of
// the receiver's WebSocket.
func (s *server) launchURL(c echo.Context, app *apps.App) (string, error) {
	context := apps.Context{BSID: app.Service.BSID, ID: app.Context}
	port, err := s.Origins.Port(context, func() http.Handler { return s.Guard.Protect(s.appOrigin(context), isQuery) })
	if err != nil {
		return "", err
	}

	host := net.JoinHostPort(access.HostName(c.Request().Host), strconv.Itoa(port))
	page, query := apps.SplitPage(app.Page)
	values, _ := url.ParseQuery(query) // what can be read of it is passed on
	values.Set("wsURL", fmt.Sprintf("ws://%s%s/%v", host, appPrefix, app.Service))
	values.Set("rev", "20180720")
	return "http://" + host + escapePath(page) + "?" + values.Encode(), nil
}

type appKey struct{}

func isFromApp(r *http.Request) bool { return r.Context().Value(appKey{}) != nil }

// appOrigin returns the handler of an app's own origin. It serves the context's files and lets the app
// read its own broadcast. Its policy keeps the app from reaching anything else: the gateway, the home
// network, the internet.
func (s *server) appOrigin(own apps.Context) http.Handler {
	e := echo.New()
	e.HTTPErrorHandler = s.answerError
	e.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			c.SetRequest(c.Request().WithContext(context.WithValue(c.Request().Context(), appKey{}, true)))
			c.Request().Header.Set("X-Forwarded-Prefix", appPrefix)
			c.Response().
				Header().
				Set("Content-Security-Policy",
					"sandbox allow-scripts allow-same-origin allow-forms; form-action 'self'; "+
						"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' data: "+
						"blob: ws://"+
						c.Request().Host)

			c.Response().Header().Set("Cross-Origin-Resource-Policy", "same-origin")
			c.Response().Header().Set("Origin-Agent-Cluster", "?1")
			return next(c)
		}
	})

	read := []string{http.MethodGet, http.MethodHead}
	e.GET(appPrefix+"/:id/atscCmd", func(c echo.Context) error {
		id, _ := media.ParseServiceID(c.Param("id"))
		if !s.Apps.Serves(own, id) {
			return errNoService
		}

		return s.answerCalls(c, nil, func() media.ServiceID { return id })
	})

	for _, below := range []string{fmt.Sprintf("/live/%d-", own.BSID), "/esg/fragment", "/api/v1/time"} {
		e.Match(read, appPrefix+below+"*", echo.WrapHandler(http.StripPrefix(appPrefix, s.echo)))
	}

	e.Match(read, "/*", func(c echo.Context) error {
		name := c.Request().URL.Path
		if strings.HasSuffix(name, "/") {
			name += "index.html"
		}

		file, found := s.Apps.Find(own, name)
		if !found {
			return echo.ErrNotFound
		}

		return s.serveFile(c, &file, typeOf)
	})

	return e
}
