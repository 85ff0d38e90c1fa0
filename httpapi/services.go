package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/report"
)

type serviceBody struct {
	report.Service
	URLs map[string]string `json:"urls"`
}

func (s *server) listServices(c echo.Context) error {
	services := []serviceBody{}
	for _, snapshot := range s.Store.Snapshots() {
		live := baseURL(c) + "/live/" + snapshot.ID.String()
		services = append(services, serviceBody{
			Service: report.NewService(snapshot.Service, snapshot.State, snapshot.Tracks),
			URLs:    map[string]string{"dash": live + "/manifest.mpd"},
		})
	}
	return c.JSON(http.StatusOK, services)
}
