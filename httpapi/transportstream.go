package httpapi

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/mpegts"
)

const (
	typeTransportStream = "video/mp2t"
	// maxTransportStreams bounds the clients of stream.ts. It is low, because each holds a segment of its
	// own.
	maxTransportStreams = 64
	transportStreamCost = 2 << 20
)

func (p player) transportStream(c echo.Context) error {
	stream, err := p.newRemuxer(c)
	if err != nil {
		return err
	}

	// A media server asks with HEAD what a URL is, and must get its answer without a tuner.
	_, err = stream.Window(playback.FastStartIfTuning)
	isIdle := errors.Is(err, playback.UnplayableError{State: media.StateIdle})
	if err != nil && (isGet(c) || !isIdle) {
		return err
	}

	defer p.transportStreams.Add(-1)
	if p.transportStreams.Add(1) > maxTransportStreams {
		return echo.NewHTTPError(http.StatusServiceUnavailable,
			fmt.Sprintf("more than %d transport streams are open; DASH and HLS have no such limit",
				maxTransportStreams))
	}

	p.Memory.Account(memory.Connections).Add(transportStreamCost)
	defer p.Memory.Account(memory.Connections).Add(-transportStreamCost)

	return p.countStream(func() error {
		startStream(c, typeTransportStream)
		if isGet(c) {
			stream.Run(c.Request().Context())
		}

		return nil
	})
}

func (p player) newRemuxer(c echo.Context) (*mpegts.Remuxer, error) {
	playable, err := p.open(c.Param("id"))
	if err != nil {
		return nil, err
	}

	renditions, err := p.renditionsFor(c)
	if err != nil {
		return nil, err
	}

	request := requestOf(c)
	request.Viewer.CanPause = false
	request.Rewind = false
	service, name := playable.Title()

	return &mpegts.Remuxer{
		Title:      mpegts.Title{Service: service, Name: name},
		Renditions: renditions,
		IsOriginal: flagParam(c, "original"),
		Clock:      p.Clock,
		Unpaced:    c.QueryParam("pace") == "fast",
		Send:       func(data []byte) bool { return writeNow(c, data) },
		Window: func(mode playback.Mode) (playback.Window, error) {
			request.Mode = mode
			return playable.Window(c.Request().Context(), request)
		},
	}, nil
}
