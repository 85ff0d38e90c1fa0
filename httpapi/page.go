package httpapi

import (
	"cmp"
	"net"
	"net/http"
	"path"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/ui"
)

// pageServer serves the web app.
type pageServer struct {
	*responder
	Origins *apps.Origins
	apps    *appServer
	files   *fileServer
}

func (s *pageServer) page(c echo.Context) error {
	name := cmp.Or(c.Param("*"), "index.html")
	file, found := ui.Open(name)
	if !found {
		// A client of the ESG Server resolves a logo's name against /esg, which puts it here.
		return s.files.guideFile(c)
	}

	apps := "'none'"
	if name == "index.html" {
		apps = s.appSources(c)
	}

	header := c.Response().Header()
	header.Set("Content-Security-Policy",
		"default-src 'self'; img-src 'self' data: blob:; media-src 'self' data: blob:; frame-src "+apps+
			"; object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
	header.Set("Referrer-Policy", "same-origin")
	header.Add("Vary", "Accept-Encoding")
	contentType := cmp.Or(typesByExtension[path.Ext(name)], http.DetectContentType(file.Data))
	if acceptsGzip(c.Request()) {
		header.Set("Content-Encoding", "gzip")
		return s.serveBytes(c, contentType, cacheRevalidate, file.Tag+"-gzip", file.Gzipped)
	}

	return s.serveBytes(c, contentType, cacheRevalidate, file.Tag, file.Data)
}

// appSources names the origins that the page may frame. With all ports of the host, an app could send its frame to
// another of its services.
func (s *pageServer) appSources(c echo.Context) string {
	if isGet(c) {
		s.apps.describeApps(c) // this gives each its port
	}

	var sources []string
	for _, port := range s.Origins.Ports() {
		sources = append(sources, "http://"+net.JoinHostPort(access.HostName(c.Request().Host), strconv.Itoa(port)))
	}

	return cmp.Or(strings.Join(sources, " "), "'none'")
}
