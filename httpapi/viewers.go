package httpapi

import (
	"context"
	"encoding/json"
	"net/http"
	"regexp"

	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/apps/viewer"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
)

// viewerID is long enough not to be guessed.
var viewerID = regexp.MustCompile(`^[0-9a-f]{32}$`)

// followViewer runs the link to a page with an app open: its player's state comes in, and the app's commands go out.
func (s *appServer) followViewer(c echo.Context) error {
	id := c.Param("viewer")
	if !viewerID.MatchString(id) {
		return badRequest("a viewer's id must be 32 hexadecimal digits")
	}

	v, err := s.viewers.Add(id, s.Clock)
	if err != nil {
		return echo.NewHTTPError(http.StatusConflict, err.Error())
	}

	defer s.viewers.Remove(id)
	return s.upgrade(c, websocket.MessageText, nil, func(ws *socket) {
		for {
			select {
			case <-ws.ctx.Done():
				return
			case command := <-v.Commands:
				message, _ := json.Marshal(command) // plain values always marshal
				ws.send([][]byte{message})
			case message := <-ws.received:
				var report viewer.Report
				if json.Unmarshal(message, &report) != nil {
					ws.close(websocket.StatusInvalidFramePayloadData, "a report must be a JSON object")
					return
				}

				v.Take(report)
			}
		}
	})
}

// viewerMedia lets a page's player read from its app's origin. Nothing of that keeps a type that could run here.
func (s *appServer) viewerMedia(c echo.Context) error {
	v := s.viewers.Find(c.Param("viewer"))
	if v == nil || v.Media() == nil {
		return fault.ErrNotFound
	}

	header := c.Response().Header()
	policy := header.Get("Content-Security-Policy")
	below := forwardedPrefix(c) + "/api/v1/viewers/" + c.Param("viewer") + "/media"
	c.Response().Before(func() {
		header.Set("Content-Security-Policy", policy)
		if kind := header.Get("Content-Type"); !playableType.MatchString(kind) {
			header.Set("Content-Type", typeBinary)
		}

		if next := header.Get("Location"); next != "" {
			header.Set("Location", below+next)
		}
	})

	request := c.Request().Clone(context.WithValue(c.Request().Context(), appKey{}, below))
	request.URL.Path = "/" + c.Param("*")
	v.Media().ServeHTTP(c.Response(), request)
	return nil
}

var playableType = regexp.MustCompile(`(?i)^(audio/|video/|text/vtt|application/(dash\+xml|[\w.-]*mpegurl))`)
