package httpapi

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/events/dvb"
)

func (s *server) listNotifications(c echo.Context) error {
	list := s.Notifications.List()
	for _, n := range list {
		for i := range n.Parts {
			n.Parts[i].URL = fmt.Sprintf("%s/notifications/parts/%d-%d-%d", s.baseURL(c), n.Type, n.MessageID, i)
		}
	}

	return serveJSON(c, list)
}

func (s *server) notificationPart(c echo.Context) error {
	for _, n := range s.Notifications.List() {
		for i, part := range n.Parts {
			if c.Param("part") == fmt.Sprintf("%d-%d-%d", n.Type, n.MessageID, i) {
				return serveBroadcast(c, part.Name, etagOf(part.Data), part.Data)
			}
		}
	}

	return cache.ErrNotFound
}

func (s *server) notificationFile(c echo.Context) error {
	if file, found := s.Notifications.File(c.Param("*")); found {
		return serveBroadcast(c, file.Name, etagOf(file.Data), file.Data)
	}

	return cache.ErrNotFound
}

func (s *server) registerDevice(c echo.Context) error {
	body, err := readBody(c)
	if err != nil {
		return err
	}

	response, err := s.Notifications.Register(body, s.baseURL(c)+"/notifications", s.baseURL(c)+"/api/v1/updates")
	return answerDevice(c, response, err)
}

func (s *server) queryNotifications(c echo.Context) error {
	form, err := readForm(c)
	if err != nil {
		return err
	}

	response, err := s.Notifications.Query(form)
	return answerDevice(c, response, err)
}

func answerDevice(c echo.Context, response dvb.Response, err error) error {
	if refusal, refused := errors.AsType[dvb.Error](err); refused {
		return echo.NewHTTPError(refusal.Status, refusal.Reason)
	}

	if response.Body == nil {
		return c.NoContent(http.StatusNoContent)
	}

	return serveDocument(c, response.Type, response.Body)
}
