package httpapi

import (
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
)

type settingsBody struct {
	settings.Values
	// Fixed names the settings that flags have set.
	Fixed []string `json:"fixed"`
	// HomeUnderstood says in words which place the gateway takes the home for.
	HomeUnderstood string `json:"homeUnderstood"`
	PlayerURL      string `json:"playerUrl"`
	// HomeURL is the page's URL for other devices, where the client's own is a loopback one.
	HomeURL string `json:"homeUrl"`
}

func (s *server) getSettings(c echo.Context) error {
	return s.serveJSON(c, settingsBody{
		Values:         s.Settings.Get(),
		Fixed:          s.Settings.Fixed(),
		HomeUnderstood: s.Settings.HomeAsUnderstood(),
		PlayerURL:      s.baseURL(c),
		HomeURL:        s.homeURL(c),
	})
}

func (s *server) patchSettings(c echo.Context) error {
	body, err := readBody(c)
	if err != nil {
		return err
	}

	if err := s.Settings.Patch(body); err != nil {
		return badRequest("%v", err)
	}

	s.Updates.Changed(events.TopicSettings)
	s.Updates.Changed(events.TopicAlerts)
	return s.getSettings(c)
}
