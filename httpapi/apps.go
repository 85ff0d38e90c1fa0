package httpapi

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/apps/viewer"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
)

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
	URL          string `json:"url,omitempty"`
	BroadbandURL string `json:"broadbandUrl,omitempty"`
	// Site is the host that an app from the internet comes from.
	Site      string           `json:"site,omitempty"`
	Problem   string           `json:"problem,omitempty"`
	Signature signature.Status `json:"signature,omitzero"`
	Windows   []windowBody     `json:"windows,omitempty"`
}

type windowBody struct {
	Start       time.Time `json:"start"`
	End         time.Time `json:"end"`
	Label       uint32    `json:"label"`
	FilterCodes []uint32  `json:"filterCodes,omitempty"`
	Wanted      bool      `json:"wanted"`
}

// internetRelay makes the requests of apps.
type internetRelay interface {
	Relay(asked *http.Request, body []byte, address string, take func(*http.Response) error) error
}

// appServer lists the broadcaster apps, and gives each an origin and a link to its page.
type appServer struct {
	*responder
	Apps     *apps.Catalog
	Origins  *apps.Origins
	Settings *settings.Settings
	Internet internetRelay
	files    *fileServer
	calls    *callServer
	viewers  viewer.Registry
	// gateway has all routes, of which an app may use a few.
	gateway http.Handler
}

func (s *appServer) listApps(c echo.Context) error { return s.serveJSON(c, s.describeApps(c)) }

func (s *appServer) describeApps(c echo.Context) []appBody {
	bodies := []appBody{}
	all := s.Apps.List()
	var onAir []apps.Context
	for _, app := range all {
		if app.CanOpen {
			onAir = append(onAir, app.OwnContext())
		}
	}

	for _, app := range all {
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
		body.Site = app.Site()
		if app.State == apps.StateBroadband && s.hasInternet() && !s.Apps.AllowsSites() {
			body.Problem = "The app is blocked: it is on the internet, and so not signed"
		}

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

		if app.CanOpen && isGet(c) {
			var err error
			body.URL, err = s.launchURL(c, &app, onAir)
			if err != nil {
				body.Problem = err.Error()
			}
		}

		bodies = append(bodies, body)
	}

	return bodies
}

// launchURL returns the URL of an app's entry page, with the query parameters by which A/344 tells it of
// the receiver's WebSocket.
func (s *appServer) launchURL(c echo.Context, app *apps.App, onAir []apps.Context) (string, error) {
	own := app.OwnContext()
	origin, err := s.Origins.Open(own, onAir, func(o apps.Origin) http.Handler { return s.newAppOrigin(own, o) })
	if err != nil {
		return "", err
	}

	page, query := apps.SplitPage(app.Page)
	path := escapePath(page)
	if u := app.SiteURL(); u != nil {
		path = cmp.Or(u.EscapedPath(), "/")
		query = u.RawQuery
	}

	host := net.JoinHostPort(access.HostName(c.Request().Host), strconv.Itoa(origin.Port))
	values, _ := url.ParseQuery(query) // what can be read of it is passed on
	values.Set("wsURL", fmt.Sprintf("ws://%s%s/%v", host, appPrefix, app.Service))
	values.Set("rev", "20180720")
	if key := s.Guard.AppKey(own.Name()); key != "" {
		values.Set(access.AppKeyParameter, key)
	}

	return "http://" + host + path + "?" + values.Encode(), nil
}
