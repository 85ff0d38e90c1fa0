package httpapi

import (
	"errors"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

var errNoTuner = echo.NewHTTPError(http.StatusConflict, "no input can be tuned: give hdhomerun:// or a --tune-command")

// tune asks each device that carries a service for a tuner, until one has.
func (s *server) tune(c echo.Context, id media.ServiceID) (err error) {
	for _, m := range s.Tuners {
		if m.Carries(id) {
			err = m.Want(c.Request().Context(), id, c.RealIP())
			if err == nil {
				break
			}
		}
	}

	return err
}

// getScan sums up the scans of all devices.
func (s *server) getScan(c echo.Context) error {
	all := tuner.Scan{State: "none"}
	for _, m := range s.Tuners {
		one := m.Scan()
		if all.State != "scanning" && (all.State != "ready" || one.State == "scanning") {
			all.State = one.State
			all.Message = one.Message
		}

		all.Done += one.Done
		all.Total += one.Total
		all.Found += one.Found
	}

	return serveJSON(c, all)
}

func (s *server) startScan(c echo.Context) (err error) {
	if len(s.Tuners) == 0 {
		return errNoTuner
	}

	for _, m := range s.Tuners {
		err = errors.Join(err, m.StartScan())
	}

	if err != nil {
		return err
	}

	return s.getScan(c)
}

func (s *server) stopScan(c echo.Context) error {
	for _, m := range s.Tuners {
		m.StopScan()
	}

	return s.getScan(c)
}
