package httpapi

import (
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func (s *server) queryGuide(c echo.Context) error {
	body, err := readBody(c)
	if err != nil {
		return err
	}
	form, err := url.ParseQuery(strings.TrimSpace(string(body)))
	if err != nil {
		return badRequest("the query is not form-encoded: %v", err)
	}
	return serveDocument(c, typeBinary, s.Guide.Respond(form, s.Clock.Now()))
}

func (s *server) guideFragment(c echo.Context) error {
	bsid, _ := xmldoc.ParseUint[uint16](c.QueryParam("bsid"))
	kind, _ := xmldoc.ParseUint[sg.Type](c.QueryParam("type"))
	document := s.Guide.Fragment(guide.Reference{BSID: bsid, Type: kind, ID: c.QueryParam("id")})
	if document == nil {
		return cache.ErrNotFound
	}
	return serveDocument(c, typeXML, document)
}
