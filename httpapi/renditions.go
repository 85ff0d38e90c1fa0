package httpapi

import (
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
)

// surroundVariants holds the variant for each value of the surround parameter.
var surroundVariants = map[string]string{"": "", "eac3": transcode.EAC3, "ac3": transcode.AC3}

// renditionsFor returns the renditions as a client wants them.
func (s *server) renditionsFor(c echo.Context) (rendition.Renditions, error) {
	r := s.Renditions
	r.AsHVC1 = c.QueryParam("hevc") == rendition.HVC1
	r.Languages = s.preferredLanguages(c)
	r.Role = c.QueryParam("role")

	var known bool
	r.Surround, known = surroundVariants[strings.ToLower(c.QueryParam("surround"))]
	if !known {
		return r, badRequest("surround must be eac3 or ac3")
	}

	if named := hls.CodecNamed(c.Param("file")); named == transcode.EAC3 || named == transcode.AC3 {
		r.Surround = named
	}

	return r, nil
}

// preferredLanguages returns those of the lang parameter, then the household's, and then the browser's own.
func (s *server) preferredLanguages(c echo.Context) []string {
	var own []string
	for _, tag := range languages(c) {
		own = append(own, media.BaseLanguage(tag.String()))
	}

	if c.QueryParam("lang") != "" {
		return slices.Concat(own, s.Settings.Languages())
	}

	return slices.Concat(s.Settings.Languages(), own)
}
