package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

var errNoTuner = echo.NewHTTPError(http.StatusConflict, "no input can be tuned: give hdhomerun:// or a --tune-command")

// tuningServer runs scans, the signal meter and reports.
type tuningServer struct {
	*responder
	Tuners  []*tuner.Manager
	Version string
}

// getScan sums up the scans of all pools.
func (s *tuningServer) getScan(c echo.Context) error {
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

	return s.serveJSON(c, all)
}

func (s *tuningServer) startScan(c echo.Context) (err error) {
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

func (s *tuningServer) stopScan(c echo.Context) error {
	for _, m := range s.Tuners {
		m.StopScan()
	}

	return s.getScan(c)
}

// meterRequest names a service or an RF channel.
type meterRequest struct {
	Service   string `json:"service,omitempty"`
	RFChannel int    `json:"rfChannel,omitempty"`
}

type meterBody struct {
	// Signal is null while the tuner has no reading.
	Signal *tuner.Signal `json:"signal"`
}

// meter keeps a tuner on a channel for a few seconds, and gives its reading.
func (s *tuningServer) meter(c echo.Context) (err error) {
	const maxRequest = 1 << 10

	var asked meterRequest
	if json.NewDecoder(io.LimitReader(c.Request().Body, maxRequest)).Decode(&asked) != nil {
		return badRequest(`the body must be like {"service": "3000-1"} or {"rfChannel": 20}`)
	}

	var answer meterBody
	id, isService := media.ParseServiceID(asked.Service)
	switch {
	case len(s.Tuners) == 0:
		return errNoTuner
	case isService:
		err = tune(c.Request().Context(), s.Tuners, id, c.RealIP())
		for _, m := range s.Tuners {
			answer.Signal = cmp.Or(answer.Signal, m.SignalOf(id))
		}

	case asked.RFChannel >= tuner.FirstChannel && asked.RFChannel <= tuner.LastChannel:
		answer.Signal, err = s.Tuners[0].Aim(asked.RFChannel, c.RealIP())
	default:
		return badRequest("name a service by its id, or an rfChannel from 2 to 69")
	}

	if err != nil {
		return err
	}

	return c.JSON(http.StatusOK, answer)
}

// tunerReport gives a zip file for a bug report, of the first device that can make one.
func (s *tuningServer) tunerReport(c echo.Context) error {
	for _, m := range s.Tuners {
		var archive bytes.Buffer
		err := m.Report(c.Request().Context(), &archive, 0, s.Version)
		if errors.Is(err, tuner.ErrNoReport) {
			continue
		}

		if err != nil {
			return err
		}

		c.Response().Header().Set("Content-Disposition", `attachment; filename="atsc3gw-report.zip"`)

		return c.Blob(http.StatusOK, typeZip, archive.Bytes())
	}

	return echo.NewHTTPError(http.StatusConflict, tuner.ErrNoReport.Error())
}

// tune asks each pool that carries a service for a tuner, until one has. The gateway has one pool, but a
// program that embeds this package may give several.
func tune(ctx context.Context, pools []*tuner.Manager, id media.ServiceID, client string) (err error) {
	for _, m := range pools {
		if m.Carries(id) {
			err = m.Want(ctx, id, client)
			if err == nil {
				break
			}
		}
	}

	return err
}
