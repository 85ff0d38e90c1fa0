package httpapi

import (
	"errors"
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/area"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/live"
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
	// Languages holds the codes of the languages that Language names.
	Languages   []string `json:"languages"`
	HasPassword bool     `json:"hasPassword"`
	// BringsNoAlerts is true if all channels come as transport streams, which carry none.
	BringsNoAlerts bool `json:"bringsNoAlerts"`
}

// settingsServer reads and changes the household's settings.
type settingsServer struct {
	*responder
	links
	Settings *settings.Settings
	Store    *live.Store
	Updates  *events.Updates
}

func (s *settingsServer) getSettings(c echo.Context) error {
	return s.serveJSON(c, settingsBody{
		Values:         s.Settings.Get(),
		Fixed:          s.Settings.Fixed(),
		HomeUnderstood: s.Settings.HomeAsUnderstood(),
		PlayerURL:      s.baseURL(c),
		HomeURL:        s.homeURL(c),
		Languages:      append([]string{}, s.Settings.Languages()...),
		HasPassword:    s.Guard.TokenPath() != "",
		BringsNoAlerts: bringsNoAlerts(s.Store.Snapshots()),
	})
}

// bringsNoAlerts reports whether there are channels, and none of them is from an SLT, beside which alerts travel
// (A/331 §6.5). A channel that an earlier run has left says nothing of today's inputs.
func bringsNoAlerts(services []live.Snapshot) bool {
	current := slices.DeleteFunc(services, func(s live.Snapshot) bool { return isRemembered(&s) })
	isFromSLT := func(s live.Snapshot) bool { return s.Source == "" || s.Entry.Signaling.Protocol != 0 }

	return len(current) > 0 && !slices.ContainsFunc(current, isFromSLT)
}

func (s *settingsServer) searchCounties(c echo.Context) error {
	const maxCounties = 40

	counties := area.SearchCounties(c.QueryParam("q"))

	return s.serveJSON(c, counties[:min(len(counties), maxCounties)])
}

func (s *settingsServer) patchSettings(c echo.Context) error {
	body, err := readBody(c)
	if err != nil {
		return err
	}

	err = s.Settings.Patch(body)
	if _, isOfField := errors.AsType[*settings.FieldError](err); isOfField {
		return err
	}

	if err != nil {
		return badRequest("%v", err)
	}

	s.Updates.Changed(events.TopicSettings)
	s.Updates.Changed(events.TopicAlerts)
	return s.getSettings(c)
}
