package httpapi

import (
	"encoding/json"
	"net/http"
	"regexp"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
	"github.com/atsc3gw/atsc3gw/internal/session"
)

var (
	leaseID = regexp.MustCompile(`^[\w-]{1,64}$`)

	errNoPause = echo.NewHTTPError(http.StatusConflict, "no pause is kept on disk; give --pause and --data-dir")
)

type leaseRequest struct {
	Service media.ServiceID `json:"service"`
}

// pauseServer keeps channels for viewers who have paused.
type pauseServer struct {
	*responder
	Leases   *timeshift.Leases
	Store    *live.Store
	Channels *session.Channels
}

func (s *pauseServer) takeLease(c echo.Context) error {
	body, err := readBody(c)
	if err != nil {
		return err
	}

	var asked leaseRequest
	switch {
	case !leaseID.MatchString(c.Param("lease")):
		return badRequest("a lease's id must be up to 64 letters and digits")
	case json.Unmarshal(body, &asked) != nil:
		return badRequest(`the body must be like {"service": "3000-1"}`)
	case s.Store.Service(asked.Service) == nil:
		return session.ErrNoChannel
	case s.Leases == nil:
		return errNoPause
	}

	lease, err := s.Leases.Take(c.Param("lease"), asked.Service)
	if err != nil {
		return echo.NewHTTPError(http.StatusConflict, err.Error())
	}

	return c.JSON(http.StatusOK, lease)
}

func (s *pauseServer) releaseLease(c echo.Context) error {
	if s.Leases != nil {
		s.Leases.Release(c.Param("lease"))
	}

	return c.NoContent(http.StatusNoContent)
}

// holdChannel keeps a channel tuned and its time-shift buffer growing while the request lasts, for a viewer who has
// paused. A browser slows down the timers of a page that is silent, so the player's own requests would not do.
func (s *pauseServer) holdChannel(c echo.Context) error {
	const interval = 2 * time.Second

	channel, err := openChannel(s.Channels, c.Param("id"))
	if err != nil {
		return err
	}

	ctx := c.Request().Context()
	if err := channel.Hold(ctx, viewerOf(c)); err != nil {
		return err
	}

	return s.countStream(func() error {
		startStream(c, "text/event-stream")
		for isGet(c) && writeNow(c, []byte(":\n\n")) && clock.Sleep(ctx, s.Clock, interval) == nil {
			_ = channel.Hold(ctx, viewerOf(c)) // a tuner that is lost now may come back during the pause
		}

		return nil
	})
}
