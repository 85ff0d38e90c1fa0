package httpapi

import (
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/report"
	"github.com/atsc3gw/atsc3gw/internal/session"
)

type serviceBody struct {
	report.Service
	KeepScreenClear bool `json:"keepScreenClear"`
	// Remembered is true if no input has delivered the service since the gateway started.
	Remembered bool              `json:"remembered"`
	URLs       map[string]string `json:"urls"`
}

// serviceServer lists and forgets services.
type serviceServer struct {
	*responder
	links
	preferences
	Store   *live.Store
	Screens *events.Screens
	Updates *events.Updates
}

func (s *serviceServer) listServices(c echo.Context) error {
	renditions := s.Renditions
	renditions.Languages = s.preferredLanguages(c)

	services := []serviceBody{}
	base := s.baseURL(c)
	for _, snapshot := range s.Store.Snapshots() {
		channel := base + "/live/" + snapshot.ID.String()
		described := report.NewService(snapshot.Service, snapshot.State, snapshot.Now, snapshot.Tracks)
		for i, stats := range snapshot.Tracks {
			described.Tracks[i].Converted = stats.Track.Kind != media.Text &&
				s.Renditions.Pool.FFmpeg().Converts(stats.Track.Init)
		}

		markDefaultSound(renditions, snapshot.Tracks, described.Tracks)
		services = append(services, serviceBody{
			Service:         described,
			KeepScreenClear: s.Screens.KeepClear(snapshot.ID, snapshot.Now),
			Remembered:      isRemembered(&snapshot),
			URLs: map[string]string{
				"lowLatencyDash": channel + "/manifest.mpd?latency=low",
				"lowLatencyHls":  channel + "/master.m3u8?latency=low",
				"rewindDash":     channel + "/manifest.mpd?rewind=true",
				"rewindHls":      channel + "/master.m3u8?rewind=true",
				"hold":           channel + "/hold",
				"dash":           channel + "/manifest.mpd",
				"hls":            channel + "/master.m3u8",
				"ts":             channel + "/stream.ts",
				"signaling":      fmt.Sprintf("%s/signaling/%d/%d", base, snapshot.ID.BSID, snapshot.ID.Service),
			},
		})
	}

	return s.serveJSON(c, services)
}

func isRemembered(service *live.Snapshot) bool {
	return service.Input == "" && service.State != media.StateIdle
}

func markDefaultSound(renditions rendition.Renditions, tracks []timeline.Stats, described []report.Track) {
	best := -1
	for i, stats := range tracks {
		if stats.Track.Kind == media.Audio && (best < 0 || renditions.Compare(stats.Track, tracks[best].Track) < 0) {
			best = i
		}
	}

	if best >= 0 {
		described[best].Default = true
	}
}

func (s *serviceServer) forgetService(c echo.Context) error {
	id, ok := media.ParseServiceID(c.Param("id"))
	switch {
	case !ok || s.Store.Service(id) == nil:
		return session.ErrNoChannel
	case !s.Store.Forget(id):
		return echo.NewHTTPError(http.StatusConflict, "an input is delivering this service")
	}

	s.Updates.Changed(events.TopicServices)
	return c.NoContent(http.StatusNoContent)
}
