package httpapi

import (
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
)

// surroundVariants holds the variant for each value of the surround parameter.
var surroundVariants = map[string]string{"": "", "eac3": transcode.EAC3, "ac3": transcode.AC3}

// preferences joins what a request asks for with what the household prefers.
type preferences struct {
	settings   *settings.Settings
	Renditions rendition.Renditions
}

// renditionsFor returns the renditions as a client wants them.
func (p preferences) renditionsFor(c echo.Context) (rendition.Renditions, error) {
	r := p.Renditions
	r.AsHVC1 = c.QueryParam("hevc") == rendition.HVC1
	r.Languages = p.preferredLanguages(c)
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
func (p preferences) preferredLanguages(c echo.Context) []string {
	var own []string
	for _, tag := range languages(c) {
		own = append(own, media.BaseLanguage(tag.String()))
	}

	if c.QueryParam("lang") != "" {
		return slices.Concat(own, p.settings.Languages())
	}

	return slices.Concat(p.settings.Languages(), own)
}
