package httpapi

import (
	"fmt"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/dash"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/timeline"
)

var errNoService = fmt.Errorf("service %w", cache.ErrNotFound)

func (s *server) service(c echo.Context) (*cache.Service, error) {
	if id, ok := media.ParseServiceID(c.Param("id")); ok {
		if service := s.Store.Service(id); service != nil {
			return service, nil
		}
	}
	return nil, errNoService
}

func (s *server) window(c echo.Context) (cache.Window, error) {
	service, err := s.service(c)
	if err != nil {
		return cache.Window{}, err
	}
	return service.Window(c.Request().Context(), cache.WindowOptions{Wait: isGet(c), Encrypted: c.QueryParam("drm") == "1"})
}

func (s *server) manifest(c echo.Context) error {
	window, err := s.window(c)
	if err != nil {
		return err
	}
	return serveDocument(c, dash.MIMEType, dash.Manifest(&window, s.baseURL(c)+"/api/v1/time"))
}

func (s *server) segment(c echo.Context) error {
	service, err := s.service(c)
	if err != nil {
		return err
	}
	folder, file := c.Param("folder"), c.Param("file")
	token, run, ok := timeline.ParseFolder(folder)
	if ok && file == timeline.InitName {
		init, err := service.Init(token, run)
		if err != nil {
			return err
		}
		return serveBytes(c, media.KindOf(init.Handler).MIMEType(), s.immutable(c), folder, init.Data)
	}
	time, named := timeline.ParseSegmentName(file)
	if !ok || !named {
		return cache.ErrNotFound
	}
	segment, err := service.Segment(c.Request().Context(), token, timeline.Key{Run: run, Time: time}, isGet(c))
	if err != nil {
		return err
	}
	return serveBytes(c, segment.Track.Kind.MIMEType(), s.immutable(c), folder+"-"+file, segment.Data)
}
