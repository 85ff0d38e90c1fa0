package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/dash"
	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
)

// followsParam names the timeline that a player has been following.
const followsParam = "follows"

// languagesKey keeps a request's languages, for a stream that asks for its window again and again.
const languagesKey = "languages"

var errNoService = fmt.Errorf("service %w", live.ErrNotFound)

func isRecording(c echo.Context) bool { return strings.HasPrefix(c.Path(), recordingsPath) }

func (s *server) service(c echo.Context) (*live.Service, error) {
	if isRecording(c) && s.Recordings != nil {
		return s.Recordings.Play(c.Param("id"))
	}

	if id, ok := media.ParseServiceID(c.Param("id")); ok {
		if service := s.Store.Service(id); service != nil {
			return service, nil
		}
	}

	return nil, errNoService
}

// watchService returns the service that a player asks for, and gets it a tuner. A HEAD request or an app
// gets it none.
func (s *server) watchService(c echo.Context) (*live.Service, error) {
	service, err := s.service(c)
	if err != nil || !isGet(c) || isFromApp(c.Request()) || isRecording(c) {
		return service, err
	}

	id, _ := media.ParseServiceID(c.Param("id"))
	if !access.IsGuest(c.Request().Context()) {
		s.Pause.Watch(service)
		if before := s.watched.Swap(&id); before == nil || *before != id {
			s.Updates.Changed(events.TopicWatching)
		}
	}

	snapshot, _ := service.Snapshot()
	if !snapshot.State.MayPlay() && snapshot.State != media.StateNoMPD && !flagParam(c, "drm") {
		return service, nil
	}

	return service, s.tune(c, id)
}

// window returns the window of the service that a player asks for, with its conversions.
func (s *server) window(c echo.Context) (*live.Window, error) {
	return s.excerpt(c, live.WindowOptions{LowLatency: wantsLowLatency(c)}, func(*live.Window) {})
}

func wantsLowLatency(c echo.Context) bool { return c.QueryParam("latency") == "low" }

// excerpt is window for a client that needs only a part, to which cut brings it down. Its options say
// whether it takes chunks, and the request gives the rest.
func (s *server) excerpt(c echo.Context, options live.WindowOptions, cut func(*live.Window)) (*live.Window, error) {
	service, err := s.watchService(c)
	if err != nil {
		return nil, err
	}

	offer := func(*live.Window) {}
	if !flagParam(c, "original") {
		renditions, err := s.renditionsFor(c)
		if err != nil {
			return nil, err
		}

		ffmpeg := renditions.Pool.FFmpeg()
		offer = func(w *live.Window) { renditions.OfferWith(ffmpeg, w) }
	}

	options.Wait = isGet(c)
	options.Encrypted = flagParam(c, "drm")
	options.Rewind = flagParam(c, "rewind")
	options.Until = blockingReloadCondition(c, offer)
	window, err := service.Window(c.Request().Context(), options)

	if err == nil {
		cut(&window)
		offer(&window)
	}

	return &window, err
}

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
	if !c.Response().Committed {
		for _, tag := range languages(c) {
			own = append(own, media.BaseLanguage(tag.String()))
		}

		c.Set(languagesKey, own)
	}

	own, _ = c.Get(languagesKey).([]string)
	if c.QueryParam("lang") != "" {
		return slices.Concat(own, s.Settings.Languages())
	}

	return slices.Concat(s.Settings.Languages(), own)
}

func (s *server) manifest(c echo.Context) error {
	isEarly := flagParam(c, "early")
	options := live.WindowOptions{LowLatency: wantsLowLatency(c) || isEarly, Early: isEarly}
	window, err := s.excerpt(c, options, func(*live.Window) {})
	if err != nil {
		return err
	}

	// A recording starts at 0, but not for a player that has followed it since it was live.
	query := c.Request().URL.Query()
	if query.Get(followsParam) == window.Token {
		window.Origin = 0
	}

	query.Set(followsParam, window.Token)
	window.Location = s.baseURL(c) + c.Request().URL.Path + "?" + query.Encode()

	return s.serveDocument(c, dash.MIMEType, dash.Manifest(window, s.baseURL(c)+"/api/v1/time"))
}

// segment serves a file of a run's folder: its init segment, a segment, or something made from one.
func (s *server) segment(c echo.Context) error {
	service, err := s.service(c)
	if err != nil {
		return err
	}

	folder, ok := timeline.ParseFolder(c.Param("folder"))
	if !ok {
		return live.ErrNotFound
	}

	ctx := c.Request().Context()
	run := live.Run{Service: service, Token: folder.Token, ID: folder.Run}
	file := c.Param("file")
	time, isSegment := timeline.ParseSegmentName(file, timeline.SegmentSuffix)

	// What is on disk is read for each client.
	release, err := s.awaitRoom(c, run.SizeOnDisk(time))
	if err != nil {
		return err
	}

	defer release()
	var data []byte
	var kind media.Kind
	switch {
	case isSegment:
		data, kind, err = s.Renditions.Segment(ctx, run, folder.Variant, time, isGet(c))
	case file == timeline.InitName:
		data, kind, err = s.Renditions.Init(ctx, run, folder.Variant, isGet(c))
	default:
		return s.derivedSegment(c, run, folder.Variant, file)
	}

	return s.serveMedia(c, kind, data, err)
}

// serveMedia answers with what a rendition has given for a file of a run's folder.
func (s *server) serveMedia(c echo.Context, kind media.Kind, data []byte, err error) error {
	if errors.Is(err, transcode.ErrNotStarted) {
		c.Response().Header().Set("Content-Type", kind.MIMEType())
		return c.NoContent(http.StatusOK)
	}

	if err != nil {
		return err
	}

	return s.serveSegment(c, kind.MIMEType(), c.Param("folder")+"-"+c.Param("file"), data)
}

// derivedSegment serves a segment as WebVTT text, as chunks while it arrives, or one of those chunks.
func (s *server) derivedSegment(c echo.Context, run live.Run, variant, file string) error {
	time, isText := timeline.ParseSegmentName(file, hls.TextSuffix)
	if isText && variant == rendition.WebVTT {
		return s.textSegment(c, run, time)
	}

	from, to, isTextCut := timeline.ParseCutName(file, hls.TextSuffix)
	if isTextCut && variant == rendition.WebVTT {
		return s.textCut(c, run, from, to)
	}

	from, to, isCut := timeline.ParseCutName(file, timeline.SegmentSuffix)
	if isCut {
		data, kind, err := s.Renditions.Cut(c.Request().Context(), run, variant, from, to, isGet(c))
		return s.serveMedia(c, kind, data, err)
	}

	time, isGrowing := timeline.ParseSegmentName(file, timeline.GrowingSuffix)
	isChunked := variant == "" || variant == rendition.HVC1 || rendition.IsConverted(variant)
	if isGrowing && isChunked {
		return s.growingSegment(c, run, variant, time)
	}

	time, n, isPart := timeline.ParsePartName(file)
	if isPart && isChunked {
		return s.part(c, run, variant, time, n)
	}

	return live.ErrNotFound
}

func (s *server) textSegment(c echo.Context, run live.Run, time uint64) error {
	segment, err := run.Segment(c.Request().Context(), time, isGet(c))
	if err != nil {
		return err
	}

	return s.serveText(c, webvtt.Text(segment.Time, segment.Time+segment.Duration, segment))
}

// textCut serves the captions between two times, where those are not one whole segment.
func (s *server) textCut(c echo.Context, run live.Run, from, to uint64) error {
	var segments []*media.Segment
	for _, entry := range run.Between(from, to) {
		segments = append(segments, entry.Segment)
	}

	if len(segments) == 0 {
		return live.ErrNotFound
	}

	return s.serveText(c, webvtt.Text(from, to, segments...))
}

func (s *server) serveText(c echo.Context, text []byte) error {
	return s.serveBytes(c, hls.TextType, s.immutable(c), c.Param("folder")+"-"+c.Param("file"), text)
}
