package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/signaling"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

var (
	errNoSignaling = echo.NewHTTPError(http.StatusServiceUnavailable, "no signaling has arrived for this service")

	xmlType = regexp.MustCompile(`^application/[\w.-]+\+xml$`)
)

// signalingServer is the Signaling Server (A/331 §6.9).
type signalingServer struct {
	*responder
	links
	Store  *live.Store
	Events *events.Hub
	files  *fileServer
}

func (s *signalingServer) rewrittenSLT(c echo.Context) error {
	bsid, err := bsidParam(c)
	services := slices.DeleteFunc(s.Store.Services(), func(service *media.Service) bool {
		return service.ID.BSID != bsid
	})
	if err != nil || len(services) == 0 {
		return fmt.Errorf("broadcast stream %w", fault.ErrNotFound)
	}

	base := s.baseURL(c)
	return s.serveDocument(c, typeXML, signaling.SLT(bsid, services, s.Store.Tables(bsid), signaling.Servers{
		Signaling: fmt.Sprintf("%s/signaling/%d", base, bsid),
		ESG:       fmt.Sprintf("%s/esg/%d", base, bsid),
		Events:    fmt.Sprintf("%s/events/%d", socketURL(base), bsid),
	}))
}

func (s *signalingServer) llsTable(c echo.Context) error {
	bsid, err := bsidParam(c)
	if err != nil {
		return err
	}

	name := strings.TrimSuffix(cmp.Or(c.Param("table"), c.Param("service")), ".xml")
	group := c.QueryParam("group")
	for _, t := range s.Store.Tables(bsid) {
		if strings.EqualFold(t.ID.String(), name) && (group == "" || group == fmt.Sprint(t.Group)) {
			return s.serveDocument(c, typeXML, t.XML)
		}
	}

	return fault.ErrNotFound
}

// signaledService returns the service that the bsid and service parameters name, while an SLT lists it.
func (s *signalingServer) signaledService(c echo.Context) (*live.Service, live.Snapshot, error) {
	if id, ok := media.ParseServiceID(c.Param("bsid") + "-" + c.Param("service")); ok {
		if service := s.Store.Service(id); service != nil {
			if snapshot, listed := service.Snapshot(); listed {
				return service, snapshot, nil
			}
		}
	}

	return nil, live.Snapshot{}, session.ErrNoChannel
}

// bundle serves a service's signaling fragments with their envelope (A/331 §6.9).
func (s *signalingServer) bundle(c echo.Context) error {
	if strings.HasSuffix(c.Param("service"), ".xml") {
		return s.llsTable(c)
	}

	_, snapshot, err := s.signaledService(c)
	if err != nil {
		return err
	}

	fragments := signaling.Current(snapshot.Service, s.baseURL(c)+c.Request().URL.Path+"?next=true")
	if flagParam(c, "next") && len(snapshot.Upcoming) > 0 {
		fragments = snapshot.Upcoming
	}

	if len(fragments) == 0 {
		return errNoSignaling
	}

	return s.serveBundle(c, fragments)
}

func (s *signalingServer) serveBundle(c echo.Context, fragments []sls.Fragment) error {
	contentType, body := mime.Related(sls.Bundle{Fragments: fragments}.Files())
	return s.serveDocument(c, contentType, body)
}

// broadcastObject serves a fragment, a segment or a file by the name under which it was broadcast.
func (s *signalingServer) broadcastObject(c echo.Context) error {
	service, snapshot, err := s.signaledService(c)
	if err != nil {
		return err
	}

	if fragment, found := signaling.Find(snapshot.Fragments, c.Param("*")); found {
		return s.serveDocument(c, cmp.Or(xmlType.FindString(mime.BaseType(fragment.Type)), typeXML), fragment.Data)
	}

	// Stations use names again, so these are not for caches to keep.
	if data, kind, err := service.Named(c.Request().Context(), c.Param("*"), isGet(c)); err == nil {
		return s.serveBytes(c, kind.MIMEType(), cacheRevalidate, etagOf(data), data)
	}

	return s.files.serveShared(c, func(f *live.File) bool { return f.Service == snapshot.ID })
}

func (s *signalingServer) pollEvents(c echo.Context) error {
	_, snapshot, err := s.signaledService(c)
	after, afterErr := numberParam(c, "after")
	err = cmp.Or(err, afterErr)
	if err != nil {
		return err
	}

	var parts []sls.Fragment
	for _, e := range s.Events.Since(snapshot.ID, after) {
		parts = append(parts, sls.Fragment{
			Name:      fmt.Sprintf("%d.%s", e.Sequence, []string{"emsg", "evti"}[e.Type()]),
			Type:      typeBinary,
			Version:   uint32(e.Sequence),
			ValidFrom: e.Arrived.Truncate(time.Millisecond),
			Data:      e.Object,
		})
	}

	return s.serveBundle(c, parts)
}
