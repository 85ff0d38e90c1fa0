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

	"github.com/atsc3gw/atsc3gw/internal/base/disk"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/record"
)

// recordingsPath is where recordings are played. Below a recording's id, it has what /live has below a service's.
const recordingsPath = "/recordings"

var errNoRecordings = echo.NewHTTPError(http.StatusConflict, "there is no folder for recordings; give --recordings")

type recordingBody struct {
	record.Recording
	// Conflict warns that the tuners will not be enough. Its name in JSON is a released one.
	Conflict string            `json:"clash,omitempty"`
	URLs     map[string]string `json:"urls"`
}

type spaceBody struct {
	Folder    string `json:"folder"`
	UsedBytes int64  `json:"usedBytes"`
	// FreeBytes leaves out the disk's reserve.
	FreeBytes int64  `json:"freeBytes"`
	Problem   string `json:"problem,omitempty"`
}

// recordingServer schedules, lists and deletes recordings.
type recordingServer struct {
	*responder
	links
	preferences
	Recordings *record.Library
}

// withRecordings guards a handler that needs the library.
func (s *recordingServer) withRecordings(handler echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if s.Recordings == nil {
			return errNoRecordings
		}

		return handler(c)
	}
}

func (s *recordingServer) describeRecordings(c echo.Context) []recordingBody {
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
			Conflict:  conflicts[r.ID],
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

func (s *recordingServer) listRecordings(c echo.Context) error {
	return s.serveJSON(c, s.describeRecordings(c))
}

func (s *recordingServer) answerRecording(c echo.Context, status int, id string) error {
	for _, body := range s.describeRecordings(c) {
		if body.ID == id {
			return c.JSON(status, body)
		}
	}

	return record.ErrNotFound
}

func (s *recordingServer) getRecording(c echo.Context) error {
	return s.answerRecording(c, http.StatusOK, c.Param("id"))
}

func (s *recordingServer) scheduleRecording(c echo.Context) error {
	body, err := readBody(c)
	if err != nil {
		return err
	}

	var request record.Request
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&request)
	if !json.Valid(body) || err != nil {
		return badRequest(`%s; the body must be like {"service": "3000-1", "start": "2026-01-31T20:00:00Z", `+
			`"end": "2026-01-31T21:00:00Z"}`, faultOfRequest(err))
	}

	r, err := s.Recordings.Schedule(request)
	if refusal, isRefused := errors.AsType[record.RefusalError](err); isRefused {
		return badRequest("%v", refusal)
	}

	if err != nil {
		return err
	}

	return s.answerRecording(c, http.StatusCreated, r.ID)
}

// faultOfRequest puts a decoder's error into plain words.
func faultOfRequest(err error) string {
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
func (s *recordingServer) changeByID(change func(*record.Library, string) error) echo.HandlerFunc {
	return s.withRecordings(func(c echo.Context) error {
		if err := change(s.Recordings, c.Param("id")); err != nil {
			return err
		}

		return c.NoContent(http.StatusNoContent)
	})
}

func (s *recordingServer) listSeries(c echo.Context) error {
	if s.Recordings == nil {
		return s.serveJSON(c, []record.Series{})
	}

	return s.serveJSON(c, s.Recordings.ListSeries())
}

func (s *recordingServer) recordingSpace(c echo.Context) error {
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
func (s *recordingServer) recordedTracks(c echo.Context) error {
	source, err := s.Recordings.Play(c.Param("id"))
	if err != nil {
		return err
	}

	w, err := source.Window(c.Request().Context(), playback.Request{})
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

// recordedFile serves the exported file, for as long as the client goes on taking it.
func (s *recordingServer) recordedFile(c echo.Context) error {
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
