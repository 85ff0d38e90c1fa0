package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
	"github.com/atsc3gw/atsc3gw/receive/input"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

// InputStatus describes an input and what has gone wrong on it.
type InputStatus struct {
	input.Status
	Faults []fault.Count `json:"faults"`
	Tuners []tuner.Use   `json:"tuners,omitempty"`
	Signal *tuner.Signal `json:"signal,omitempty"`
}

type statusBody struct {
	Version        string            `json:"version"`
	Inputs         []InputStatus     `json:"inputs"`
	WindowBytes    int64             `json:"windowBytes"`
	FileBytes      int64             `json:"fileBytes"`
	StorageProblem string            `json:"storageProblem,omitempty"`
	PauseProblem   string            `json:"pauseProblem,omitempty"`
	ClockProblem   string            `json:"clockProblem,omitempty"`
	FFmpeg         *transcode.FFmpeg `json:"ffmpeg"`
	Conversions    int               `json:"conversions"`
	// ConversionTrouble is the latest hang, crash or loss of quality of a conversion.
	ConversionTrouble string `json:"conversionTrouble,omitempty"`
}

// statusServer says how the gateway is doing.
type statusServer struct {
	*responder
	Version      string
	Inputs       func() []InputStatus
	Health       func() error
	Problems     *health.List
	ClockProblem func() string
	Database     *store.Database
	Store        *live.Store
	Files        *live.Files
	Renditions   rendition.Renditions
}

func (s *statusServer) status(c echo.Context) error {
	problems := s.Problems.Review()
	clockProblem := health.TextOf(problems, health.ClockWrong)
	if clockProblem == "" && s.ClockProblem != nil {
		clockProblem = s.ClockProblem()
	}

	return c.JSON(http.StatusOK, statusBody{
		ClockProblem:      clockProblem,
		Version:           s.Version,
		Inputs:            s.Inputs(),
		WindowBytes:       s.Store.Bytes(),
		FileBytes:         s.Files.Bytes(),
		StorageProblem:    s.Database.Problem(),
		PauseProblem:      health.TextOf(problems, health.PauseLimited),
		FFmpeg:            s.Renditions.Pool.FFmpeg(),
		Conversions:       s.Renditions.Pool.Running(),
		ConversionTrouble: s.Renditions.Pool.Trouble(),
	})
}

func (s *statusServer) listProblems(c echo.Context) error { return s.serveJSON(c, s.Problems.Review()) }

func (s *statusServer) liveness(c echo.Context) error {
	if s.Health != nil {
		if err := s.Health(); err != nil {
			return c.String(http.StatusServiceUnavailable, err.Error()+"\n")
		}
	}

	return c.String(http.StatusOK, "ok\n")
}

func (s *statusServer) time(c echo.Context) error {
	return c.String(http.StatusOK, xmldoc.FormatTime(s.Clock.Now()))
}
