package httpapi

import (
	"sync/atomic"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/output/manifest"
	"github.com/atsc3gw/atsc3gw/internal/session"
)

// followsParam names the timeline that a player has been following.
const followsParam = "follows"

// player serves DASH, HLS and MPEG-TS of whatever it is given to open: the live channels, or the recordings.
type player struct {
	*responder
	links
	preferences
	open func(id string) (session.Playable, error)
	// transportStreams counts those of all players.
	transportStreams *atomic.Int32
}

func openChannel(channels *session.Channels, id string) (*session.Channel, error) {
	serviceID, isID := media.ParseServiceID(id)
	if !isID {
		return nil, session.ErrNoChannel
	}

	return channels.Open(serviceID)
}

// of returns a player of what a function opens.
func (p player) of(open func(id string) (session.Playable, error)) player {
	p.open = open
	return p
}

// viewerOf describes a request's client.
func viewerOf(c echo.Context) session.Viewer {
	viewer := session.Viewer{Address: c.RealIP(), Priority: session.Household, CanPause: true}
	switch {
	case !isGet(c) || isFromApp(c.Request()):
		viewer.Priority = session.Onlooker
	case access.IsGuest(c.Request().Context()):
		viewer.Priority = session.Guest
	}

	return viewer
}

// requestOf reads how a client asks for a window.
func requestOf(c echo.Context) session.Request {
	request := session.Request{
		Request: playback.Request{Wait: isGet(c), Decrypts: flagParam(c, "drm")},
		Viewer:  viewerOf(c),
		Rewind:  flagParam(c, "rewind"),
		Follows: c.QueryParam(followsParam),
	}

	if c.QueryParam("latency") == "low" {
		request.Mode = playback.LowLatency
	}

	return request
}

// windows returns a function that gives the window which a client asks for, with the conversions that the client wants.
func (p player) windows(c echo.Context, request session.Request) (func() (playback.Window, error), error) {
	playable, err := p.open(c.Param("id"))
	if err != nil {
		return nil, err
	}

	renditions, err := p.renditionsFor(c)
	if err != nil {
		return nil, err
	}

	return func() (playback.Window, error) {
		w, err := playable.Window(c.Request().Context(), request)
		if err == nil && !flagParam(c, "original") {
			renditions.Offer(&w)
		}

		return w, err
	}, nil
}

// window returns the window that a client asks for, with the conversions that the client wants.
func (p player) window(c echo.Context, request session.Request) (*playback.Window, error) {
	ask, err := p.windows(c, request)
	if err != nil {
		return nil, err
	}

	w, err := ask()

	return &w, err
}

func (p player) manifest(c echo.Context) error {
	request := requestOf(c)
	if flagParam(c, "early") {
		request.Mode = playback.FastStart
	}

	w, err := p.window(c, request)
	if err != nil {
		return err
	}

	// A static presentation starts at 0, but not for a player that has followed it since it was live.
	if request.Follows == w.Token {
		w.Origin = 0
	}

	query := c.Request().URL.Query()
	query.Set(followsParam, w.Token)
	base := p.baseURL(c)
	urls := manifest.URLs{Time: base + "/api/v1/time", Location: base + c.Request().URL.Path + "?" + query.Encode()}

	return p.serveDocument(c, manifest.MIMEType, manifest.Write(w, urls))
}
