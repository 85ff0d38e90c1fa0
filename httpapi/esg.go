package httpapi

import (
	"io"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// esgServer is the ESG Server (A/332 §5.5.2).
type esgServer struct {
	*responder
	Guide *guide.Guide
}

func (s *esgServer) queryGuide(c echo.Context) error {
	form, err := readForm(c)
	if err != nil {
		return err
	}

	station := guide.AllStations
	if c.Param("bsid") != "" {
		bsid, err := bsidParam(c)
		if err != nil {
			return err
		}

		station = int(bsid)
	}

	// The response lists every selected fragment, and holds one SGDD at a time.
	const cost = streamCost + 2*xmldoc.MaxSize
	return s.serveStream(c, typeBinary, cost, func(w io.Writer) error {
		return s.Guide.Respond(w, station, form, s.Clock.Now())
	})
}

func (s *esgServer) guideFragment(c echo.Context) error {
	bsid, _ := xmldoc.ParseUint[uint16](c.QueryParam("bsid"))
	kind, _ := xmldoc.ParseUint[sg.Type](c.QueryParam("type"))
	service, _ := xmldoc.ParseUint[uint16](c.QueryParam("service"))
	document := s.Guide.Fragment(guide.Reference{BSID: bsid, Service: service, Type: kind, ID: c.QueryParam("id")})
	if document == nil {
		return fault.ErrNotFound
	}

	return s.serveDocument(c, typeXML, document)
}
