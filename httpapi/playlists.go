package httpapi

import (
	"context"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live/converted"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
)

func (p player) masterPlaylist(c echo.Context) error {
	request := requestOf(c)
	// A channel that cannot be played live may still have a time-shift buffer.
	if err := p.anticipateConversions(c); err != nil && !request.Rewind {
		return err
	}

	w, err := p.window(c, request)
	if err != nil {
		return err
	}

	return p.serveDocument(c, hls.MIMEType, hls.MasterWithRole(w, c.QueryParam("role")))
}

// anticipateConversions waits until a channel has begun to arrive. If the channel has only just done so, its
// conversions start then, because a playlist has to wait for a whole segment.
func (p player) anticipateConversions(c echo.Context) error {
	request := requestOf(c)
	request.Mode = playback.FastStartIfTuning
	request.Rewind = false

	w, err := p.window(c, request)
	if err == nil && w.IsProvisional && isGet(c) {
		p.Renditions.Anticipate(c.Request().Context(), w, c.QueryParam("hevc") == "none")
	}

	return err
}

func (p player) mediaPlaylist(c echo.Context) error {
	name := c.Param("file")
	if mediaType, data := hls.Gap(name); data != nil {
		return p.serveDocument(c, mediaType, data)
	}

	ask, err := p.windows(c, requestOf(c))
	if err != nil {
		return err
	}

	ctx := c.Request().Context()
	w, err := playback.AwaitWindow(ctx, p.Clock, ask, blockingReloadCondition(c))
	if err != nil {
		return err
	}

	// A playlist lists only the parts that are made, so asking for the playlist starts the conversion.
	stream, at := hls.Edge(&w, name)
	if stream != nil && rendition.IsConverted(stream.Variant) && isGet(c) {
		_ = p.Renditions.Pool.Follow(ctx, w.Run(stream), stream.Variant, at) // a request for a part gets the error
	}

	if p.awaitWithheld(c, &w) {
		w, err = ask()
		if err != nil {
			return err
		}
	}

	playlist := hls.Playlist(&w, name)
	if playlist == nil {
		return fault.ErrNotFound
	}

	return p.serveDocument(c, hls.MIMEType, playlist)
}

// blockingReloadCondition returns the condition that a playlist request with _HLS_msn waits for (RFC 8216bis §6.2.5.2).
// Any window will do for another request.
func blockingReloadCondition(c echo.Context) func(*playback.Window) bool {
	number, numberErr := strconv.Atoi(c.QueryParam("_HLS_msn"))
	part, err := strconv.Atoi(c.QueryParam("_HLS_part"))
	if err != nil {
		part = -1
	}

	return func(w *playback.Window) bool {
		return numberErr != nil || !isGet(c) || hls.Holds(w, c.Param("file"), number, part)
	}
}

// awaitWithheld waits a moment for a playlist's latest segment of a conversion, and reports whether it has come.
// A player reloads just after the source's segment is whole, and would otherwise learn of it a segment late.
func (p player) awaitWithheld(c echo.Context, w *playback.Window) bool {
	const patience = 600 * time.Millisecond

	stream, at := hls.Withheld(w, c.Param("file"))
	if stream == nil || !isGet(c) {
		return false
	}

	ctx, cancel := context.WithTimeout(c.Request().Context(), patience)
	defer cancel()

	track := converted.Track{Run: w.Run(stream), Variant: stream.Variant}

	return p.Renditions.Pool.Converted.AwaitSegment(ctx, track, at) != nil
}
