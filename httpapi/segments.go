package httpapi

import (
	"errors"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// segment serves a file of a run's folder: its init segment, a segment, or something made from one.
func (p player) segment(c echo.Context) error {
	playable, err := p.open(c.Param("id"))
	if err != nil {
		return err
	}

	folder, ok := timeline.ParseFolder(c.Param("folder"))
	if !ok {
		return fault.ErrNotFound
	}

	ctx := c.Request().Context()
	id := playback.RunID{Token: folder.Token, Number: folder.Run}
	run := playback.Run{Source: playable.Source(folder.Token), ID: id}
	file := c.Param("file")
	time, isSegment := timeline.ParseSegmentName(file, timeline.SegmentSuffix)

	// What is on disk is read for each client.
	release, err := p.awaitRoom(c, run.SizeOnDisk(time))
	if err != nil {
		return err
	}

	defer release()
	var data []byte
	var kind media.Kind
	switch {
	case isSegment:
		data, kind, err = p.Renditions.Segment(ctx, run, folder.Variant, time, isGet(c))
	case file == timeline.InitName:
		data, kind, err = p.Renditions.Init(ctx, run, folder.Variant, isGet(c))
	default:
		return p.derivedSegment(c, run, folder.Variant, file)
	}

	return p.serveMedia(c, kind, data, err)
}

// serveMedia answers with what a rendition has given for a file of a run's folder.
func (p player) serveMedia(c echo.Context, kind media.Kind, data []byte, err error) error {
	if errors.Is(err, transcode.ErrNotStarted) {
		c.Response().Header().Set("Content-Type", kind.MIMEType())
		return c.NoContent(http.StatusOK)
	}

	if err != nil {
		return err
	}

	return p.serveSegment(c, kind.MIMEType(), c.Param("folder")+"-"+c.Param("file"), data)
}

// derivedSegment serves a segment as WebVTT text, as chunks while it arrives, or one of those chunks.
func (p player) derivedSegment(c echo.Context, run playback.Run, variant, file string) error {
	time, isText := timeline.ParseSegmentName(file, hls.TextSuffix)
	if isText && variant == rendition.WebVTT {
		return p.textSegment(c, run, time)
	}

	from, to, isTextCut := timeline.ParseCutName(file, hls.TextSuffix)
	if isTextCut && variant == rendition.WebVTT {
		return p.textCut(c, run, from, to)
	}

	from, to, isCut := timeline.ParseCutName(file, timeline.SegmentSuffix)
	if isCut {
		data, kind, err := p.Renditions.Cut(c.Request().Context(), run, variant, from, to, isGet(c))
		return p.serveMedia(c, kind, data, err)
	}

	time, isPartial := timeline.ParseSegmentName(file, timeline.PartialSuffix)
	isChunked := variant == "" || variant == rendition.HVC1 || rendition.IsConverted(variant)
	if isPartial && isChunked {
		return p.partialSegment(c, run, variant, time)
	}

	time, n, isPart := timeline.ParsePartName(file)
	if isPart && isChunked {
		return p.part(c, run, variant, time, n)
	}

	return fault.ErrNotFound
}

func (p player) textSegment(c echo.Context, run playback.Run, time uint64) error {
	segment, err := run.Segment(c.Request().Context(), time, isGet(c))
	if err != nil {
		return err
	}

	return p.serveText(c, webvtt.Text(segment.Time, segment.Time+segment.Duration, segment))
}

// textCut serves the captions between two times, where those are not one whole segment.
func (p player) textCut(c echo.Context, run playback.Run, from, to uint64) error {
	var segments []*media.Segment
	for _, entry := range run.Between(from, to) {
		segment, err := entry.Segment.Load()
		if err != nil {
			return errors.Join(fault.ErrNotFound, err)
		}

		segments = append(segments, segment)
	}

	if len(segments) == 0 {
		return fault.ErrNotFound
	}

	return p.serveText(c, webvtt.Text(from, to, segments...))
}

func (p player) serveText(c echo.Context, text []byte) error {
	return p.serveBytes(c, hls.TextType, p.immutable(c), c.Param("folder")+"-"+c.Param("file"), text)
}

// partialSegment sends a segment chunk by chunk as it arrives. A segment that was never cut comes whole.
func (p player) partialSegment(c echo.Context, run playback.Run, variant string, time uint64) error {
	init, err := run.Init()
	if err != nil {
		return err
	}

	ctx := c.Request().Context()
	mediaType := media.KindOf(init.Handler).MIMEType()
	chunks := p.Renditions.Chunks(ctx, run, variant, time, 0, isGet(c))
	if len(chunks) == 0 {
		var data []byte
		_, err := run.Segment(ctx, time, false)
		if err == nil {
			data, _, err = p.Renditions.Segment(ctx, run, variant, time, isGet(c))
		}

		if err != nil {
			// The segment was listed ahead, and then lost or cut off by a new Period. Players pass over an empty box.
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
		chunks = p.Renditions.Chunks(ctx, run, variant, time, sent, true)
	}

	return nil
}

// part serves one chunk of a segment as a part of low-latency HLS, and waits for it if it is about to
// arrive.
func (p player) part(c echo.Context, run playback.Run, variant string, time uint64, n int) error {
	init, err := run.Init()
	if err != nil {
		return fault.ErrNotFound
	}

	ctx := c.Request().Context()
	kind := media.KindOf(init.Handler)
	if chunks := p.Renditions.Chunks(ctx, run, variant, time, n, isGet(c)); len(chunks) > 0 {
		return p.serveBytes(c, kind.MIMEType(), p.immutable(c), c.Param("folder")+"-"+c.Param("file"), chunks[0].Data)
	}

	// A player that is late asks for parts that are no longer listed (RFC 8216bis §6.2.2), and one that is early for a
	// hinted part after the segment's last. Shaka Player never gets past a 404 for either.
	all := p.Renditions.ChunksOfWhole(ctx, run, variant, time)
	switch {
	case len(all) == 0 || n > len(all):
		return fault.ErrNotFound
	case n == len(all):
		return c.Blob(http.StatusOK, kind.MIMEType(), bmff.Make("free"))
	}

	return c.Blob(http.StatusOK, kind.MIMEType(), all[n].Data)
}
