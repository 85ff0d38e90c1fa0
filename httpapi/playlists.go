package httpapi

import (
	"context"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

func (s *server) masterPlaylist(c echo.Context) error {
	if err := s.anticipateConversions(c); err != nil {
		return err
	}

	window, err := s.window(c)
	if err != nil {
		return err
	}

	return s.serveDocument(c, hls.MIMEType, hls.MasterWithRole(window, c.QueryParam("role")))
}

// anticipateConversions waits until a service has begun to arrive. If it has only just done so, its conversions start
// then, because a playlist has to wait for a whole segment.
func (s *server) anticipateConversions(c echo.Context) error {
	window, err := s.excerpt(c, live.WindowOptions{Early: true}, func(*live.Window) {})
	if err != nil || !window.IsOpening || !isGet(c) {
		return err
	}

	service, err := s.service(c)
	if err == nil {
		s.Renditions.Anticipate(c.Request().Context(), service, window, c.QueryParam("hevc") == "none")
	}

	return err
}

func (s *server) mediaPlaylist(c echo.Context) error {
	if mediaType, data := hls.Gap(c.Param("file")); data != nil {
		return s.serveDocument(c, mediaType, data)
	}

	window, err := s.window(c)
	if err != nil {
		return err
	}

	// A playlist lists only the parts that are made, so asking for it starts them.
	stream, at := hls.Edge(window, c.Param("file"))
	if stream != nil && rendition.IsConverted(stream.Variant) && isGet(c) {
		service, _ := s.service(c)
		run := live.Run{Service: service, Token: window.Token, ID: stream.Run}
		_ = s.Renditions.Pool.Follow(c.Request().Context(), run, stream.Variant, at) // its segments say why not
	}

	if s.awaitWithheld(c, window) {
		window, err = s.window(c)
		if err != nil {
			return err
		}
	}

	playlist := hls.Playlist(window, c.Param("file"))
	if playlist == nil {
		return live.ErrNotFound
	}

	return s.serveDocument(c, hls.MIMEType, playlist)
}

// awaitWithheld waits a moment for a playlist's latest segment of a conversion, and reports whether it has come.
// A player reloads just after the source's segment is whole, and would otherwise learn of it a segment late.
func (s *server) awaitWithheld(c echo.Context, window *live.Window) bool {
	const patience = 600 * time.Millisecond

	stream, at := hls.Withheld(window, c.Param("file"))
	service, err := s.service(c)
	if stream == nil || err != nil || !isGet(c) {
		return false
	}

	ctx, cancel := context.WithTimeout(c.Request().Context(), patience)
	defer cancel()

	run := live.Run{Service: service, Token: window.Token, ID: stream.Run}

	return run.Variant(ctx, stream.Variant, at, true) != nil
}
