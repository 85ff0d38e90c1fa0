package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/dash"
	"github.com/atsc3gw/atsc3gw/internal/base/disk"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/internal/record/pause"
)

// recordingsPath is where recordings are played. Below a recording's id, it has what /live has below a service's.
const recordingsPath = "/recordings"

var errNoRecordings = echo.NewHTTPError(http.StatusConflict, "there is no folder for recordings; give --recordings")

type recordingBody struct {
	record.Recording
	// Clash warns that the tuners will not be enough.
	Clash string            `json:"clash,omitempty"`
	URLs  map[string]string `json:"urls"`
}

type spaceBody struct {
	Folder    string `json:"folder"`
	UsedBytes int64  `json:"usedBytes"`
	// FreeBytes leaves out the disk's reserve.
	FreeBytes int64  `json:"freeBytes"`
	Problem   string `json:"problem,omitempty"`
}

// withRecordings guards a handler that needs the library.
func (s *server) withRecordings(handler echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if s.Recordings == nil {
			return errNoRecordings
		}

		return handler(c)
	}
}

func (s *server) describeRecordings(c echo.Context) []recordingBody {
	bodies := []recordingBody{}
	if s.Recordings == nil {
		return bodies
	}

	all := s.Recordings.List()
	conflicts := s.Recordings.Conflicts(all)
	for _, r := range all {
		base := s.baseURL(c) + recordingsPath + "/" + r.ID
		bodies = append(bodies, recordingBody{
			Recording: r,
			Clash:     conflicts[r.ID],
			URLs: map[string]string{
				"dash": base + "/manifest.mpd",
				"hls":  base + "/master.m3u8",
				"ts":   base + "/stream.ts",
				"file": base + "/file.ts",
			},
		})
	}

	return bodies
}

func (s *server) listRecordings(c echo.Context) error { return s.serveJSON(c, s.describeRecordings(c)) }

func (s *server) answerRecording(c echo.Context, status int, id string) error {
	for _, body := range s.describeRecordings(c) {
		if body.ID == id {
			return c.JSON(status, body)
		}
	}

	return record.ErrNotFound
}

func (s *server) getRecording(c echo.Context) error {
	return s.answerRecording(c, http.StatusOK, c.Param("id"))
}

func (s *server) scheduleRecording(c echo.Context) error {
	body, err := readBody(c)
	if err != nil {
		return err
	}

	var wish record.Wish
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&wish)
	if !json.Valid(body) || err != nil {
		return badRequest(`%s; the body must be like {"service": "3000-1", "start": "2026-01-31T20:00:00Z", `+
			`"end": "2026-01-31T21:00:00Z"}`, faultOfWish(err))
	}

	r, err := s.Recordings.Schedule(wish)
	if refusal, isRefused := errors.AsType[record.RefusalError](err); isRefused {
		return badRequest("%v", refusal)
	}

	if err != nil {
		return err
	}

	return s.answerRecording(c, http.StatusCreated, r.ID)
}

// faultOfWish puts a decoder's error into plain words.
func faultOfWish(err error) string {
	if wrong, isTime := errors.AsType[*time.ParseError](err); isTime {
		return fmt.Sprintf("%.40q is no time in RFC 3339", wrong.Value)
	}

	if wrong, isType := errors.AsType[*json.UnmarshalTypeError](err); isType {
		return fmt.Sprintf("the field %q cannot be a %.20s", wrong.Field, wrong.Value)
	}

	if name, isUnknown := strings.CutPrefix(fmt.Sprint(err), "json: unknown field "); isUnknown {
		return fmt.Sprintf("there is no field %.40s", name)
	}

	return "that is not JSON in UTF-8"
}

// changeByID returns the handler of a change that needs only an id, and answers nothing.
func (s *server) changeByID(change func(*record.Library, string) error) echo.HandlerFunc {
	return s.withRecordings(func(c echo.Context) error {
		if err := change(s.Recordings, c.Param("id")); err != nil {
			return err
		}

		return c.NoContent(http.StatusNoContent)
	})
}

func (s *server) listSeries(c echo.Context) error {
	if s.Recordings == nil {
		return s.serveJSON(c, []record.Series{})
	}

	return s.serveJSON(c, s.Recordings.ListSeries())
}

func (s *server) recordingSpace(c echo.Context) error {
	body := spaceBody{Folder: s.Recordings.Dir()}
	for _, r := range s.Recordings.List() {
		body.UsedBytes += r.Bytes
	}

	var err error
	body.FreeBytes, err = disk.Spare(body.Folder)
	if err != nil {
		body.Problem = fmt.Sprintf("The folder %s cannot be used: %v", body.Folder, err)
	}

	return s.serveJSON(c, body)
}

type recordedTrack struct {
	Kind      media.Kind `json:"kind"`
	Codec     string     `json:"codec"`
	Language  string     `json:"language,omitempty"`
	Role      string     `json:"role"`
	Converted bool       `json:"converted"`
	Default   bool       `json:"default,omitempty"`
}

// recordedTracks lists the tracks that a recording begins with, so that a player can tell what it decodes.
func (s *server) recordedTracks(c echo.Context) error {
	service, err := s.Recordings.Play(c.Param("id"))
	if err != nil {
		return err
	}

	w, err := service.Window(c.Request().Context(), cache.WindowOptions{})
	if err != nil {
		return err
	}

	renditions := s.Renditions
	renditions.Languages = s.preferredLanguages(c)
	renditions.Offer(&w)
	tracks := []recordedTrack{}
	for _, stream := range w.Periods[0].Streams {
		if stream.Variant != "" {
			continue
		}

		t := stream.Track
		hasDefault := slices.ContainsFunc(tracks, func(r recordedTrack) bool { return r.Default })
		tracks = append(tracks, recordedTrack{
			Kind:      t.Kind,
			Codec:     t.Codecs,
			Language:  t.Language,
			Role:      t.Role(),
			Converted: t.Kind != media.Text && renditions.Pool.FFmpeg().Converts(t.Init),
			Default:   t.Kind == media.Audio && !hasDefault,
		})
	}

	return s.serveJSON(c, tracks)
}

// recordedFile serves the ordinary file, for as long as the client goes on taking it.
func (s *server) recordedFile(c echo.Context) error {
	file, err := s.Recordings.OpenFile(c.Param("id"))
	if err != nil {
		return err
	}

	defer file.Close()
	c.Response().Header().Set("Content-Type", typeTransportStream)
	return s.countStream(func() error {
		http.ServeContent(patientWriter{c.Response()}, c.Request(), "", time.Time{}, file)
		return nil
	})
}

// patientWriter gives each write a deadline of its own.
type patientWriter struct{ *echo.Response }

func (w patientWriter) Write(data []byte) (int, error) {
	_ = http.NewResponseController(w.Writer).SetWriteDeadline(time.Now().Add(sendTime)) // not every writer has one
	return w.Response.Write(data)
}

// holdService keeps a service tuned and its past growing while the request lasts, for a viewer who has paused. A
// browser slows down the timers of a page that is silent, so its player's own requests would not do.
func (s *server) holdService(c echo.Context) error {
	const interval = 2 * time.Second

	if _, err := s.watchService(c); err != nil {
		return err
	}

	return s.countStream(func() error {
		startStream(c, "text/event-stream")
		for isGet(c) && writeNow(c, []byte(":\n\n")) {
			select {
			case <-c.Request().Context().Done():
				return nil
			case <-s.Clock.After(interval):
			}

			// The error is passed over, because a tuner that is lost now may come back during the pause.
			if service, _ := s.watchService(c); service != nil {
				service.KeepWatched()
			}
		}

		return nil
	})
}

func (s *server) recordingRoutes() []route {
	const api = "/api/v1/recordings"

	needs := s.withRecordings
	return []route{
		get(api, s.listRecordings, []recordingBody{}, "The recordings, in the order of their starts."),
		change(http.MethodPost, api, needs(s.scheduleRecording), record.Wish{}, recordingBody{},
			"Record a time, an airing of the guide, or a series."),
		get(api+"/:id", s.getRecording, recordingBody{}, "One recording."),
		get(api+"/:id/tracks", needs(s.recordedTracks), []recordedTrack{}, "Its tracks."),
		change(http.MethodDelete, api+"/:id", s.changeByID((*record.Library).Delete), nil, nil,
			"Cancel it, and delete its files."),
		change(http.MethodPost, api+"/:id/stop", s.changeByID((*record.Library).Stop), nil, nil,
			"End it now, and keep what it has."),
		get("/api/v1/series", s.listSeries, []record.Series{}, "The series that are recorded."),
		change(http.MethodDelete, "/api/v1/series/:id", s.changeByID((*record.Library).DeleteSeries), nil, nil,
			"End a series. What it has recorded stays."),
		get("/api/v1/space", needs(s.recordingSpace), spaceBody{}, "The room that recordings take, and have left."),

		get(recordingsPath+"/:id/manifest.mpd", s.manifest, dash.MIMEType, "A recording as DASH."),
		get(recordingsPath+"/:id/master.m3u8", s.masterPlaylist, hls.MIMEType, "A recording as HLS."),
		get(recordingsPath+"/:id/stream.ts", s.transportStream, typeTransportStream, "A recording as MPEG-TS."),
		get(recordingsPath+"/:id/file.ts", needs(s.recordedFile), typeTransportStream, "Its file, once it is done."),
		get(recordingsPath+"/:id/hls/:file", s.mediaPlaylist, hls.MIMEType, "One track of it."),
		get(recordingsPath+"/:id/:folder/:file", s.segment, "video/mp4", "A segment, as a manifest names it."),
		get("/live/:id/hold", s.holdService, "text/event-stream", "Keeps a service tuned for a viewer who has paused."),
		change(http.MethodPut, "/api/v1/pauses/:lease", s.takeLease, leaseRequest{}, pause.Lease{},
			"Keep a service's pause without a connection, under an id of the client's own."),
		change(http.MethodDelete, "/api/v1/pauses/:lease", s.releaseLease, nil, nil, "End that lease."),
	}
}
