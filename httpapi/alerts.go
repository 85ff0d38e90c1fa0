package httpapi

import (
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/area"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

type alertBody struct {
	events.Alert
	Headline    string      `json:"headline"`
	Text        string      `json:"text"`
	LiveService string      `json:"liveService,omitempty"`
	Media       []mediaBody `json:"media,omitempty"`
	// Places names its locations for a viewer.
	Places []string `json:"places"`
}

type mediaBody struct {
	aeat.Media
	// URL is set once the file has arrived.
	URL string `json:"url,omitempty"`
}

// alertServer lists the emergency alerts.
type alertServer struct {
	*responder
	links
	Alerts   *events.Alerts
	Settings *settings.Settings
	files    *fileServer
}

func (s *alertServer) listAlerts(c echo.Context) error {
	history := flagParam(c, "history")
	all := flagParam(c, "all")
	alerts := s.Alerts.List(func(a *events.Alert) bool {
		return (history || a.Status == events.AlertActive) && (all || s.Settings.Shows(&a.Message))
	})

	preferred := languages(c)
	bodies := []alertBody{}
	for _, a := range alerts {
		body := alertBody{
			Alert:    a,
			Headline: xmldoc.Choose(a.Headlines, preferred),
			Text:     xmldoc.Choose(a.Texts, preferred),
			Places:   area.Describe(a.Locations),
		}

		if a.Live != nil {
			body.LiveService = media.ServiceID{BSID: a.Live.BSID, Service: a.Live.ServiceID}.String()
		}

		for _, m := range a.Media {
			body.Media = append(body.Media, mediaBody{Media: m, URL: s.alertMediaURL(c, a.BSID, m.Location)})
		}

		bodies = append(bodies, body)
	}

	return s.serveJSON(c, bodies)
}

// alertMediaURL prefers the alert's own station, since others may use the same names.
func (s *alertServer) alertMediaURL(c echo.Context, bsid uint16, location string) string {
	if url := s.files.fileURL(s.baseURL(c), bsid, location); url != "" {
		return url
	}

	if file, found := s.files.findShared(location, func(*live.File) bool { return true }); found {
		return s.files.fileURL(s.baseURL(c), file.Service.BSID, location)
	}

	return ""
}
