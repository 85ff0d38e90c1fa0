package httpapi

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
)

// notificationServer serves the DVB notifications (TS 102 832 §6.2.3).
type notificationServer struct {
	*responder
	links
	Notifications *dvb.Center
}

func (s *notificationServer) listNotifications(c echo.Context) error {
	list := s.Notifications.List()
	for _, n := range list {
		for i := range n.Parts {
			n.Parts[i].URL = fmt.Sprintf("%s/notifications/parts/%d-%d-%d", s.baseURL(c), n.Type, n.MessageID, i)
		}
	}

	return s.serveJSON(c, list)
}

func (s *notificationServer) notificationPart(c echo.Context) error {
	for _, n := range s.Notifications.List() {
		for i, part := range n.Parts {
			if c.Param("part") == fmt.Sprintf("%d-%d-%d", n.Type, n.MessageID, i) {
				return s.serveBroadcast(c, part.Name, etagOf(part.Data), part.Data)
			}
		}
	}

	return fault.ErrNotFound
}

func (s *notificationServer) notificationFile(c echo.Context) error {
	if file, found := s.Notifications.File(c.Param("*")); found {
		return s.serveBroadcast(c, file.Name, etagOf(file.Data), file.Data)
	}

	return fault.ErrNotFound
}

func (s *notificationServer) registerDevice(c echo.Context) error {
	if access.IsCrossOrigin(c.Request()) {
		return echo.NewHTTPError(http.StatusForbidden, "a page of another origin cannot register for notifications")
	}

	body, err := readBody(c)
	if err != nil {
		return err
	}

	response, err := s.Notifications.Register(body, s.baseURL(c)+"/notifications", s.baseURL(c)+"/api/v1/updates")
	return s.answerDevice(c, response, err)
}

func (s *notificationServer) queryNotifications(c echo.Context) error {
	form, err := readForm(c)
	if err != nil {
		return err
	}

	response, err := s.Notifications.Query(form)
	return s.answerDevice(c, response, err)
}

func (s *notificationServer) answerDevice(c echo.Context, response dvb.Response, err error) error {
	if refusal, refused := errors.AsType[dvb.Error](err); refused {
		return echo.NewHTTPError(refusal.Status, refusal.Reason)
	}

	if response.Body == nil {
		return c.NoContent(http.StatusNoContent)
	}

	return s.serveDocument(c, response.Type, response.Body)
}
