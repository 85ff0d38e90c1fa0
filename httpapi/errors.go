package httpapi

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

type errorBody struct {
	Error string      `json:"error"`
	State media.State `json:"state,omitempty"`
	// Field names the setting that was refused.
	Field string `json:"field,omitempty"`
}

// answerError turns a handler's error into a status code and a JSON body. No other place does.
func (s *responder) answerError(err error, c echo.Context) {
	if c.Response().Committed {
		return
	}

	status := http.StatusInternalServerError
	body := errorBody{Error: err.Error()}
	unplayable, isUnplayable := errors.AsType[playback.UnplayableError](err)
	httpErr, isHTTP := errors.AsType[*echo.HTTPError](err)
	refusedSetting, isSetting := errors.AsType[*settings.FieldError](err)
	switch {
	case isSetting:
		status = http.StatusBadRequest
		body.Field = refusedSetting.Field
	case isUnplayable:
		status = unplayableStatus(unplayable.State)
		body.State = unplayable.State
	case isHTTP:
		status = httpErr.Code
		body.Error = fmt.Sprint(httpErr.Message)
	case errors.As(err, new(record.RefusalError)):
		status = http.StatusConflict
	case errors.Is(err, fault.ErrNotFound):
		status = http.StatusNotFound
	case errors.Is(err, transcode.ErrUnavailable), errors.Is(err, tuner.ErrUnavailable):
		status = http.StatusServiceUnavailable
	default:
		s.Log.Error("request failed", "route", c.Path(), "error", err)
	}

	if status == http.StatusServiceUnavailable {
		c.Response().Header().Set("Retry-After", "2")
	}

	_ = c.JSON(status, body) // it fails only if the client has gone
}

func unplayableStatus(state media.State) int {
	switch state {
	case media.StateEncrypted, media.StateUnverified:
		return http.StatusForbidden
	case media.StateDataOnly:
		return http.StatusNotFound
	default:
		return http.StatusServiceUnavailable
	}
}

// containPanics is middleware that logs the stack of a handler's panic, and answers with an error.
func (s *responder) containPanics(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) (err error) {
		crash := fault.Catch(func() { err = next(c) })
		if crash == nil {
			return err
		}

		s.Log.Error("a request has crashed; please report this", "route", c.Path(), "error", crash,
			"stack", string(crash.Stack))

		return echo.NewHTTPError(http.StatusInternalServerError,
			"the gateway has a fault of its own; its log says more")
	}
}
