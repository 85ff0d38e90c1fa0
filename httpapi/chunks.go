package httpapi

import (
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// growingSegment sends a segment chunk by chunk as it arrives. One that was never cut comes whole.
func (s *server) growingSegment(c echo.Context, run live.Run, variant string, time uint64) error {
	init, err := run.Init()
	if err != nil {
		return err
	}

	ctx := c.Request().Context()
	mediaType := media.KindOf(init.Handler).MIMEType()
	chunks := s.Renditions.Chunks(ctx, run, variant, time, 0, isGet(c))
	if len(chunks) == 0 {
		var data []byte
		_, err := run.Segment(ctx, time, false)
		if err == nil {
			data, _, err = s.Renditions.Segment(ctx, run, variant, time, isGet(c))
		}

		if err != nil {
			// It was listed ahead, and then lost or cut off by a new Period. Players pass over an empty box.
			return c.Blob(http.StatusOK, mediaType, bmff.Make("free"))
		}

		return c.Blob(http.StatusOK, mediaType, data)
	}

	startStream(c, mediaType)

	sent := 0
	for isGet(c) && len(chunks) > 0 {
		for _, part := range chunks {
			if !writeNow(c, part.Data) {
				return nil
			}
		}

		sent += len(chunks)
		chunks = s.Renditions.Chunks(ctx, run, variant, time, sent, true)
	}

	return nil
}

// part serves one chunk of a segment as a part of low-latency HLS, and waits for it if it is about to
// arrive.
func (s *server) part(c echo.Context, run live.Run, variant string, time uint64, n int) error {
	init, err := run.Init()
	if err != nil {
		return live.ErrNotFound
	}

	ctx := c.Request().Context()
	kind := media.KindOf(init.Handler)
	if chunks := s.Renditions.Chunks(ctx, run, variant, time, n, isGet(c)); len(chunks) > 0 {
		return s.serveBytes(c, kind.MIMEType(), s.immutable(c), c.Param("folder")+"-"+c.Param("file"), chunks[0].Data)
	}

	// A player that is late asks for parts that are no longer listed (RFC 8216bis §6.2.2), and one that is early for a
	// hinted part after the segment's last. Shaka Player never gets past a 404 for either.
	all := s.Renditions.ChunksOfWhole(ctx, run, variant, time)
	switch {
	case len(all) == 0 || n > len(all):
		return live.ErrNotFound
	case n == len(all):
		return c.Blob(http.StatusOK, kind.MIMEType(), bmff.Make("free"))
	}

	return c.Blob(http.StatusOK, kind.MIMEType(), all[n].Data)
}

// blockingReloadCondition returns the condition that a playlist request with _HLS_msn waits for, or nil
// for an ordinary request.
func blockingReloadCondition(c echo.Context, offer func(*live.Window)) func(*live.Window) bool {
	number, err := strconv.Atoi(c.QueryParam("_HLS_msn"))
	if err != nil {
		return nil
	}

	part, err := strconv.Atoi(c.QueryParam("_HLS_part"))
	if err != nil {
		part = -1
	}

	return func(w *live.Window) bool {
		offered := *w
		offer(&offered)

		return hls.Holds(&offered, c.Param("file"), number, part)
	}
}
